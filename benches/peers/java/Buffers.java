/** Byte and reference arrays of 1 KiB to 4 MiB, of which a window is kept. */
final class Buffers {
    static final int BYTE_STRIDE = 256, ITEM_STRIDE = 128;

    record Item(long value) {}

    static Object buffer(Peer.Worker worker) {
        long r = worker.next();
        int octave = 1024 << Peer.mod(r, 12), length = octave + ((int) (r >>> 16) & (octave - 1));
        if (r >>> 62 == 0) {
            Item[] items = new Item[length / 8];
            for (int k = 0; k < items.length; k += ITEM_STRIDE) items[k] = new Item(r + k);
            return items;
        }
        byte[] bytes = new byte[length];
        for (int k = 0; k < length; k += BYTE_STRIDE) bytes[k] = (byte) (r >>> 40);
        return bytes;
    }

    static long digest(Object buffer) {
        if (buffer instanceof byte[] bytes)
            return bytes.length + (bytes[(bytes.length - 1) / BYTE_STRIDE * BYTE_STRIDE] & 255);
        Item[] items = (Item[]) buffer;
        return items.length + items[(items.length - 1) / ITEM_STRIDE * ITEM_STRIDE].value;
    }

    static long operate(Object[] window, Peer.Worker worker) {
        long r = worker.next();
        Object fresh = buffer(worker);
        if (r >= 0) return digest(fresh);
        int slot = Peer.mod(r, window.length);
        long sum = digest(window[slot]);
        window[slot] = fresh;
        return sum;
    }

    static long run(Peer p, Peer.Worker worker) {
        Object[] window = new Object[p.size];
        long sum = 0;
        for (int k = 0; k < p.size; k++) window[k] = buffer(worker);
        worker.startClock();
        for (long i = 0; i < p.ops; i++) {
            sum += operate(window, worker);
            worker.endBatch();
        }
        return sum;
    }
}
