import java.util.Arrays;

/** A hash table and a recency list under a byte budget, with value sizes that shift. */
final class Lru {
    static final int BUCKETS = 1 << 19, OVERHEAD = 112;
    static final int[] PHASES = {32, 512, 64, 2048, 16, 256};
    static final byte[] PATTERN = "user:00000000".getBytes();

    static final class Entry {
        final long hash;
        final byte[] key;
        byte[] value;
        Entry chain, newer, older;

        Entry(long hash, byte[] key, byte[] value, Entry chain) {
            this.hash = hash; this.key = key; this.value = value; this.chain = chain;
        }
    }

    long p0, p1, p2, p3, p4, p5, p6, p7; // keeps two caches off one cache line
    final Entry[] buckets = new Entry[BUCKETS];
    final long budget;
    Entry newest, oldest;
    long charged;

    private Lru(long budget) { this.budget = budget; }

    static byte[] keyOf(long k) {
        byte[] key = PATTERN.clone();
        for (int d = 5; d < key.length; d++, k /= 10) key[d] += (byte) (k % 10);
        return key;
    }

    static byte[] valueOf(int least, long r) { return Bytes.filled(least + Peer.mod(r, 3 * least), r >>> 32); }

    void unlink(Entry e) {
        if (e.newer != null) e.newer.older = e.older; else newest = e.older;
        if (e.older != null) e.older.newer = e.newer; else oldest = e.newer;
    }

    void push(Entry e) {
        e.newer = null;
        e.older = newest;
        if (newest != null) newest.newer = e; else oldest = e;
        newest = e;
    }

    void evict() {
        Entry victim = oldest;
        unlink(victim);
        int b = (int) victim.hash & (BUCKETS - 1);
        Entry before = buckets[b];
        if (before == victim) {
            buckets[b] = victim.chain;
        } else {
            while (before.chain != victim) before = before.chain;
            before.chain = victim.chain;
        }
        charged -= victim.value.length + OVERHEAD;
    }

    long request(long k, int least, Peer.Worker worker) {
        byte[] key = keyOf(k);
        long hash = Peer.mix(k), r = worker.next();
        int b = (int) hash & (BUCKETS - 1);
        Entry e = buckets[b];
        while (e != null && (e.hash != hash || !Arrays.equals(e.key, key))) e = e.chain;
        if (e != null) {
            if (r >>> 61 == 0) {
                byte[] value = valueOf(least, r);
                charged += value.length - e.value.length;
                e.value = value;
            }
            unlink(e);
        } else {
            byte[] value = valueOf(least, r);
            e = buckets[b] = new Entry(hash, key, value, buckets[b]);
            charged += value.length + OVERHEAD;
        }
        push(e);
        while (charged > budget) evict();
        return Bytes.lengthAndLast(e.value);
    }

    static long run(Peer p, Peer.Worker worker) {
        Lru cache = new Lru((long) p.size << 20);
        long sum = 0;
        for (long k = cache.budget / 192; k > 0; k--) sum += cache.request(k, PHASES[0], worker);
        worker.startClock();
        for (long i = 0; i < p.ops; i++) {
            long r = worker.next(), octave = 1L << Peer.mod(r, 26);
            sum += cache.request(octave + (r >>> 32 & (octave - 1)), PHASES[(int) (i * PHASES.length / p.ops)], worker);
            if ((i + 1) % 32 == 0) worker.endBatch();
        }
        return sum;
    }
}
