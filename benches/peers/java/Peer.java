import java.util.Locale;
import java.util.function.ToLongFunction;

/** The workloads on Java's collectors. Usage: Peer WORKLOAD THREADS SIZE OPS SEED */
final class Peer {
    final int threads;
    final int size;
    final long ops;
    private final long seed;
    private long longest;
    private long stalled;
    private long total;

    /** One thread's generator and stall clock. */
    static final class Worker {
        final int index;
        private long state, last, longest, stalled;
        // Keeps two workers off one cache line when the collector moves them together.
        long pad0, pad1, pad2, pad3, pad4, pad5, pad6, pad7;

        Worker(int index, long seed) {
            this.index = index;
            state = seed * 1000 + index;
        }

        long next() {
            return mix(state += 0x9e3779b97f4a7c15L);
        }

        void startClock() {
            last = System.nanoTime();
        }

        void endBatch() {
            long now = System.nanoTime();
            long gap = now - last;
            last = now;
            longest = Math.max(longest, gap);
            if (gap > 1_000_000) stalled += gap;
        }
    }

    /** SplitMix64's finaliser, a bijection. */
    static long mix(long z) {
        z = (z ^ z >>> 30) * 0xbf58476d1ce4e5b9L;
        z = (z ^ z >>> 27) * 0x94d049bb133111ebL;
        return z ^ z >>> 31;
    }

    static int mod(long r, int n) {
        return (int) Long.remainderUnsigned(r, n);
    }

    private Peer(String[] args) {
        threads = Integer.parseInt(args[1]);
        size = Integer.parseInt(args[2]);
        ops = Long.parseLong(args[3]);
        seed = Long.parseUnsignedLong(args[4]);
    }

    /** For work before the threads start. */
    Worker mainWorker() {
        return new Worker(threads, seed);
    }

    /** Runs the body on each thread and adds up the results. */
    long parallel(ToLongFunction<Worker> body) throws InterruptedException {
        var started = new Thread[threads];
        for (int t = 0; t < threads; t++) {
            var worker = new Worker(t, seed);
            started[t] = new Thread(() -> finish(worker, body.applyAsLong(worker)));
            started[t].start();
        }
        for (var thread : started) thread.join();
        return total;
    }

    private synchronized void finish(Worker worker, long sum) {
        total += sum;
        longest = Math.max(longest, worker.longest);
        stalled += worker.stalled;
    }

    private static String millis(long nanos) {
        return String.format(Locale.ROOT, "%.3f", nanos / 1e6);
    }

    public static void main(String[] args) throws InterruptedException {
        if (args.length != 5) throw new IllegalArgumentException("usage: Peer WORKLOAD THREADS SIZE OPS SEED");
        var name = args[0];
        var peer = new Peer(args);

        long start = System.nanoTime();
        long checksum = switch (name) {
            case "trees" -> Workloads.trees(peer);
            case "gcbench" -> peer.parallel(worker -> Workloads.gcbench(peer));
            case "cache" -> Workloads.cache(peer);
            case "ring" -> peer.parallel(worker -> Workloads.ring(peer, worker));
            case "splay" -> peer.parallel(worker -> Splay.run(peer, worker));
            case "queue" -> peer.parallel(worker -> Workloads.queue(peer, worker));
            case "hamt" -> peer.parallel(worker -> Hamt.run(peer, worker));
            case "lru" -> peer.parallel(worker -> Lru.run(peer, worker));
            case "docs" -> Docs.run(peer);
            case "graph" -> peer.parallel(worker -> Graph.run(peer, worker));
            case "buffers" -> peer.parallel(worker -> Buffers.run(peer, worker));
            default -> throw new IllegalArgumentException("no workload is called " + name);
        };
        long wall = System.nanoTime() - start;

        boolean batched = !name.equals("trees") && !name.equals("gcbench");
        System.out.printf(
            "{\"workload\":\"%s\",\"threads\":%d,\"checksum\":\"%s\",\"wall_ms\":%s,\"max_stall_ms\":%s,\"stalled_ms\":%s}%n",
            name, peer.threads, Long.toUnsignedString(checksum), millis(wall),
            batched ? millis(peer.longest) : "null", batched ? millis(peer.stalled) : "null");
    }
}
