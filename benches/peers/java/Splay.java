/** The splay workload. */
final class Splay {
    private record Payload(Payload left, Payload right, long value) {
        static Payload build(int depth, long key) {
            if (depth == 0) return new Payload(null, null, key);
            Payload left = build(depth - 1, key), right = build(depth - 1, key);
            return new Payload(left, right, key);
        }

        long sum() {
            return left == null ? value : value + left.sum() + right.sum();
        }
    }

    private static final class Node {
        final long key;
        final Payload payload;
        Node left, right;

        Node(long key) {
            this.key = key;
            payload = Payload.build(3, key);
        }
    }

    private static boolean below(long a, long b) {
        return Long.compareUnsigned(a, b) < 0;
    }

    /** Brings the key, or a neighbour of it, to the top, and returns the new top. */
    private static Node splay(Node top, long key) {
        Node less = null, lessTail = null, more = null, moreTail = null;
        while (key != top.key) {
            if (below(key, top.key)) {
                var child = top.left;
                if (child != null && below(key, child.key)) {
                    top.left = child.right;
                    child.right = top;
                    top = child;
                }
                if (top.left == null) break;
                if (moreTail == null) more = top;
                else moreTail.left = top;
                moreTail = top;
                top = top.left;
            } else {
                var child = top.right;
                if (child != null && below(child.key, key)) {
                    top.right = child.left;
                    child.left = top;
                    top = child;
                }
                if (top.right == null) break;
                if (lessTail == null) less = top;
                else lessTail.right = top;
                lessTail = top;
                top = top.right;
            }
        }
        if (lessTail != null) {
            lessTail.right = top.left;
            top.left = less;
        }
        if (moreTail != null) {
            moreTail.left = top.right;
            top.right = more;
        }
        return top;
    }

    /** Adds a node with a new key, which becomes the top. */
    private static Node insert(Node top, Peer.Worker worker) {
        long key = worker.next();
        if (top == null) return new Node(key);
        while ((top = splay(top, key)).key == key) key = worker.next();
        var node = new Node(key);
        if (below(top.key, key)) {
            node.left = top;
            node.right = top.right;
            top.right = null;
        } else {
            node.right = top;
            node.left = top.left;
            top.left = null;
        }
        return node;
    }

    private static long greatestBelowOrTop(Node top) {
        long key = top.key;
        for (var node = top.left; node != null; node = node.right) key = node.key;
        return key;
    }

    private static Node withoutTop(Node top) {
        if (top.left == null) return top.right;
        var rest = splay(top.left, top.key);
        rest.right = top.right;
        return rest;
    }

    private static long sumKeys(Node top) {
        long sum = 0;
        for (; top != null; top = top.right) sum += top.key + sumKeys(top.left);
        return sum;
    }

    static long run(Peer p, Peer.Worker worker) {
        Node top = null;
        for (int i = 0; i < p.size; i++) top = insert(top, worker);
        long sum = 0;
        worker.startClock();
        for (long i = 0; i < p.ops; i++) {
            top = insert(top, worker);
            top = splay(top, greatestBelowOrTop(top));
            sum += top.payload.sum();
            top = withoutTop(top);
            if (i % 8 == 7) worker.endBatch();
        }
        return sum + sumKeys(top);
    }
}
