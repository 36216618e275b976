/** Thousands of requests in flight, each with JSON-like trees, over a static catalogue. */
final class Docs {
    static final int IN_FLIGHT = 2048, NAMES = 64, DEPTH = 3;

    record Int(long value) {}
    record Real(double value) {}
    record Text(byte[] bytes) {}
    record List(Object[] items) {}
    record Obj(Text[] names, Object[] values) {}

    static final class Request {
        final Object record, body;
        Object response;
        Request(Object record, Object body) { this.record = record; this.body = body; }
    }

    static final Text[] names = new Text[NAMES];
    static Object[] catalogue;

    static Object[] values(int length, int depth, Peer.Worker worker) {
        Object[] values = new Object[length];
        for (int k = 0; k < length; k++) values[k] = value(depth, worker);
        return values;
    }

    static Object object(int depth, long r, Peer.Worker worker) {
        Text[] own = new Text[3 + (int) (r >>> 8 & 7)];
        for (int k = 0; k < own.length; k++) own[k] = names[(int) ((r >>> 16) + k) & (NAMES - 1)];
        Object[] values = values(own.length, depth - 1, worker);
        return new Obj(own, values);
    }

    static Object value(int depth, Peer.Worker worker) {
        long r = worker.next();
        return switch (depth == 0 ? Peer.mod(r, 10) : (int) r & 15) {
            case 0 -> null;
            case 1, 2, 3 -> new Int(r);
            case 4, 5 -> new Real(r >>> 40);
            case 6, 7, 8, 9 -> new Text(Bytes.filled(4 + (int) (r >>> 8 & 63), r >>> 16));
            case 10, 11, 12 -> new List(values(1 + (int) (r >>> 8 & 7), depth - 1, worker));
            default -> object(depth, r, worker);
        };
    }

    static Object document(Peer.Worker worker) { return object(DEPTH, worker.next(), worker); }

    static long digestAll(Object[] values) {
        long sum = 0;
        for (Object value : values) sum += digest(value);
        return sum;
    }

    static long digest(Object value) {
        if (value instanceof Text text) return text.bytes.length + (text.bytes[0] & 255);
        if (value instanceof Int number) return number.value;
        if (value instanceof Real number) return (long) number.value;
        if (value instanceof Obj object) return digestAll(object.values) + object.names[0].bytes.length;
        if (value instanceof List list) return digestAll(list.items);
        return 1;
    }

    static long serve(Request[] slots, Peer.Worker worker) {
        long r = worker.next();
        int slot = (int) r & (IN_FLIGHT - 1);
        Request request = slots[slot];
        if (request == null) {
            Object body = document(worker);
            slots[slot] = new Request(catalogue[(int) ((r >>> 32) % catalogue.length)], body);
            return 0;
        }
        if (request.response == null) {
            request.response = document(worker);
            return digest(request.body);
        }
        slots[slot] = null;
        return digest(request.record) + digest(request.response);
    }

    static long work(Peer p, Peer.Worker worker) {
        Request[] slots = new Request[IN_FLIGHT];
        long sum = 0;
        worker.startClock();
        for (long i = 1; i <= p.ops; i++) {
            sum += serve(slots, worker);
            if (i % 8 == 0) worker.endBatch();
        }
        return sum;
    }

    static long run(Peer p) throws InterruptedException {
        Peer.Worker main = p.mainWorker();
        catalogue = new Object[p.size];
        for (int k = 0; k < NAMES; k++) names[k] = new Text(Bytes.filled(4 + k % 12, k));
        for (int k = 0; k < p.size; k++) catalogue[k] = document(main);
        return p.parallel(worker -> work(p, worker));
    }
}
