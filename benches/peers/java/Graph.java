import java.util.Arrays;

/** Walks in a random graph whose edges are added and rewired, and whose nodes are replaced. */
final class Graph {
    static final int FIRST_EDGES = 4, HOPS = 2;

    static final class Node {
        final int id;
        final byte[] label;
        int degree;
        Node[] edges = new Node[FIRST_EDGES]; // null once the node has been replaced

        Node(int id, long r) { this.id = id; label = Bytes.filled(16 + (int) (r >>> 40 & 127), r >>> 48); }

        void link(Node target) {
            if (degree == edges.length) edges = Arrays.copyOf(edges, 2 * degree);
            edges[degree++] = target;
        }
    }

    record Step(Node node, Step previous) {}

    static void connect(Node[] table, Node node, Peer.Worker worker) {
        for (int k = 0; k < FIRST_EDGES; k++) node.link(table[Peer.mod(worker.next(), table.length)]);
    }

    static long operate(Node[] table, Peer.Worker worker) {
        long r = worker.next(), q = worker.next();
        Node start = table[Peer.mod(r, table.length)];
        Step path = new Step(start, null);
        for (int hop = 0; hop < HOPS; hop++) {
            Node from = path.node;
            int edge = (int) (q >>> (16 * hop) & 0xffff) % from.degree;
            Node node = from.edges[edge];
            if (node.edges == null) node = from.edges[edge] = table[node.id];
            path = new Step(node, path);
        }
        long sum = start.label[0] & 255;
        for (Step step = path; step != null; step = step.previous) sum += step.node.id;
        switch ((int) (q >>> 61)) {
            case 0, 1, 2 -> {
                Node node = new Node(start.id, r);
                connect(table, node, worker);
                table[start.id] = node;
                start.edges = null;
            }
            case 3, 4, 5 -> start.link(table[Peer.mod(worker.next(), table.length)]);
            default -> start.edges[(int) (q >>> 32 & 0xffff) % start.degree] = table[Peer.mod(worker.next(), table.length)];
        }
        return sum;
    }

    static long run(Peer p, Peer.Worker worker) {
        Node[] table = new Node[p.size];
        long sum = 0;
        for (int id = 0; id < p.size; id++) table[id] = new Node(id, worker.next());
        for (Node node : table) connect(table, node, worker);
        worker.startClock();
        for (long i = 1; i <= p.ops; i++) {
            sum += operate(table, worker);
            if (i % 32 == 0) worker.endBatch();
        }
        return sum;
    }
}
