import java.util.Arrays;

/** A persistent hash trie with path copying, of which some old versions are kept. */
final class Hamt {
    static final int VERSIONS = 8, SNAPSHOT_EVERY = 16_384;

    record Entry(long key, byte[] value) {}
    record Node(int entryMap, int childMap, Object[] entries, Object[] children) {}

    static final Object[] NONE = {};
    static final Node EMPTY = new Node(0, 0, NONE, NONE);

    static int bitOf(long key, int shift) { return 1 << (int) (key >>> shift & 31); }

    static int rank(int map, int bit) { return Integer.bitCount(map & (bit - 1)); }

    static Object[] replaced(Object[] old, int at, Object item) {
        Object[] copy = old.clone();
        copy[at] = item;
        return copy;
    }

    static Object[] inserted(Object[] old, int at, Object item) {
        Object[] copy = new Object[old.length + 1];
        System.arraycopy(old, 0, copy, 0, at);
        copy[at] = item;
        System.arraycopy(old, at, copy, at + 1, old.length - at);
        return copy;
    }

    static Object[] removed(Object[] old, int at) {
        if (old.length == 1) return NONE;
        Object[] copy = new Object[old.length - 1];
        System.arraycopy(old, 0, copy, 0, at);
        System.arraycopy(old, at + 1, copy, at, copy.length - at);
        return copy;
    }

    static Node put(Node n, int shift, Entry entry) {
        int bit = bitOf(entry.key, shift), e = rank(n.entryMap, bit), c = rank(n.childMap, bit);
        if ((n.childMap & bit) != 0) {
            Object[] children = replaced(n.children, c, put((Node) n.children[c], shift + 5, entry));
            return new Node(n.entryMap, n.childMap, n.entries, children);
        }
        if ((n.entryMap & bit) == 0)
            return new Node(n.entryMap | bit, n.childMap, inserted(n.entries, e, entry), n.children);
        Entry other = (Entry) n.entries[e];
        if (other.key == entry.key)
            return new Node(n.entryMap, n.childMap, replaced(n.entries, e, entry), n.children);
        Node child = put(put(EMPTY, shift + 5, other), shift + 5, entry);
        return new Node(n.entryMap ^ bit, n.childMap | bit, removed(n.entries, e), inserted(n.children, c, child));
    }

    static long get(Node n, long key) {
        for (int shift = 0; ; shift += 5) {
            int bit = bitOf(key, shift);
            if ((n.entryMap & bit) != 0) {
                Entry entry = (Entry) n.entries[rank(n.entryMap, bit)];
                return entry.key == key ? Bytes.lengthAndLast(entry.value) : 0;
            }
            if ((n.childMap & bit) == 0) return 0;
            n = (Node) n.children[rank(n.childMap, bit)];
        }
    }

    static Node update(Node root, long k, long r) {
        byte[] value = Bytes.filled(16 + (int) (r >>> 32 & 31), r >>> 40);
        return put(root, 0, new Entry(Peer.mix(k), value));
    }

    static long run(Peer p, Peer.Worker worker) {
        Node current = EMPTY;
        Node[] versions = new Node[VERSIONS];
        Arrays.fill(versions, EMPTY);
        long sum = 0;
        for (int k = 0; k < p.size; k++) current = update(current, k, worker.next());
        worker.startClock();
        for (long i = 0; i < p.ops; i++) {
            long r = worker.next(), q = worker.next();
            current = update(current, Peer.mod(r, p.size), r);
            if (i % SNAPSHOT_EVERY == 0) versions[(int) (i / SNAPSHOT_EVERY % VERSIONS)] = current;
            int v = (int) (q >>> 60);
            sum += get(v < VERSIONS ? versions[v] : current, Peer.mix(Peer.mod(q, p.size)));
            if ((i + 1) % 16 == 0) worker.endBatch();
        }
        return sum;
    }
}
