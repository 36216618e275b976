import java.util.Arrays;

/** The short workloads: trees, gcbench, cache, ring and queue. */
final class Workloads {
    private record Tree(Tree left, Tree right) {
        static Tree build(int depth) {
            if (depth == 0) return new Tree(null, null);
            // Named first, because `new` allocates before it evaluates its arguments.
            Tree left = build(depth - 1), right = build(depth - 1);
            return new Tree(left, right);
        }

        long count() {
            return left == null ? 1 : 1 + left.count() + right.count();
        }
    }

    static long trees(Peer p) throws InterruptedException {
        var longLived = Tree.build(p.size);
        long total = p.parallel(worker -> {
            long sum = 0;
            for (long op = 0; op < p.ops; op++)
                for (int d = 4; d <= p.size; d += 4)
                    for (long i = worker.index; i < 1L << (p.size - d + 4); i += p.threads)
                        sum += Tree.build(d).count();
            return sum;
        });
        return total + longLived.count();
    }

    private static final class Node {
        Node left, right;
        int i, j;

        static Node bottomUp(int depth) {
            if (depth == 0) return new Node();
            Node left = bottomUp(depth - 1), right = bottomUp(depth - 1);
            var node = new Node();
            node.left = left;
            node.right = right;
            return node;
        }

        static Node topDown(int depth) {
            var root = new Node();
            root.populate(depth);
            return root;
        }

        void populate(int depth) {
            if (depth == 0) return;
            left = new Node();
            right = new Node();
            left.populate(depth - 1);
            right.populate(depth - 1);
        }

        long count() {
            return left == null ? 1 : 1 + left.count() + right.count();
        }
    }

    private static final class Holder {
        Node tree;
    }

    private static long nodes(int depth) {
        return (1L << (depth + 1)) - 1;
    }

    static long gcbench(Peer p) {
        long sum = 0;
        for (long op = 0; op < p.ops; op++) sum += gcbenchRound(p.size);
        return sum;
    }

    private static long gcbenchRound(int size) {
        long sum = Node.bottomUp(size + 2).count();
        var kept = Node.topDown(size);
        var array = new double[500_000];
        for (int k = 0; k < array.length; k++) array[k] = k;
        var latest = new Holder();
        for (int d = 4; d <= size; d += 2) {
            long n = 2 * nodes(size + 2) / nodes(d);
            for (long i = 0; i < n; i++) latest.tree = Node.topDown(d);
            sum += latest.tree.count();
            for (long i = 0; i < n; i++) latest.tree = Node.bottomUp(d);
            sum += latest.tree.count();
        }
        return sum + kept.count() + (long) array[1000];
    }

    private record Entry(long key, byte[] payload) {
        static Entry of(long r) {
            var payload = filled(16 + (int) Long.remainderUnsigned(r, 241), r >>> 8);
            return new Entry(r, payload);
        }
    }

    private record Cell(Cell next, Entry entry, long value) {}

    private static byte[] filled(int length, long value) {
        var bytes = new byte[length];
        Arrays.fill(bytes, (byte) value);
        return bytes;
    }

    static long cache(Peer p) throws InterruptedException {
        var table = new Entry[p.size];
        int n = p.size / p.threads;
        return p.parallel(worker -> {
            for (int k = 0; k < n; k++) table[k * p.threads + worker.index] = Entry.of(worker.next());
            long sum = 0;
            worker.startClock();
            for (long i = 0; i < p.ops; i++) {
                long r = worker.next();
                int slot = (int) Long.remainderUnsigned(r, n) * p.threads + worker.index;
                var entry = table[slot];
                Cell list = null;
                for (int k = 0; k < 8; k++) list = new Cell(list, entry, r + k);
                for (; list != null; list = list.next) sum += list.value + list.entry.key;
                sum += entry.payload.length + (entry.payload[entry.payload.length - 1] & 255);
                if ((r >>> 32 & 3) == 0) table[slot] = Entry.of(worker.next());
                if (i % 32 == 31) worker.endBatch();
            }
            for (int k = 0; k < n; k++) sum += table[k * p.threads + worker.index].key;
            return sum;
        });
    }

    static long ring(Peer p, Peer.Worker worker) {
        var slots = new byte[p.size][];
        long sum = 0;
        worker.startClock();
        for (long i = 0; i < p.ops; i++) {
            int slot = (int) (i % p.size);
            var old = slots[slot];
            if (old != null) sum += (old[0] & 255) + (old[old.length - 1] & 255);
            slots[slot] = filled(1024, worker.next());
            if (i % 16 == 15) worker.endBatch();
        }
        return sum;
    }

    private static final class Link {
        Link next;
        final long value;

        Link(long value) {
            this.value = value;
        }
    }

    static long queue(Peer p, Peer.Worker worker) {
        var head = new Link(worker.next());
        var tail = head;
        for (int i = 1; i < p.size; i++) tail = tail.next = new Link(worker.next());
        long sum = 0;
        worker.startClock();
        for (long i = 0; i < p.ops; i++) {
            tail = tail.next = new Link(worker.next());
            sum += head.value;
            head = head.next;
            if (i % 256 == 255) worker.endBatch();
        }
        for (; head != null; head = head.next) sum += head.value;
        return sum;
    }
}
