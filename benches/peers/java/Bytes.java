import java.util.Arrays;

/** The byte arrays that the server workloads hold. */
final class Bytes {
    static byte[] filled(int length, long value) {
        byte[] bytes = new byte[length];
        Arrays.fill(bytes, (byte) value);
        return bytes;
    }

    static long lengthAndLast(byte[] bytes) {
        return bytes.length + (bytes[bytes.length - 1] & 255);
    }
}
