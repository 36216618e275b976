using System;
using System.Runtime.CompilerServices;

// Every workload but splay.
static class Workloads
{
    sealed class Tree
    {
        Tree left, right;

        public static Tree Build(int depth)
        {
            if (depth == 0) return new Tree();
            Tree left = Build(depth - 1), right = Build(depth - 1);
            return new Tree { left = left, right = right };
        }

        public ulong Count() => left == null ? 1 : 1 + left.Count() + right.Count();
    }

    public static ulong Trees(Peer p)
    {
        var longLived = Tree.Build(p.Size);
        ulong total = p.Parallel(worker =>
        {
            ulong sum = 0;
            for (long op = 0; op < p.Ops; op++)
                for (int d = 4; d <= p.Size; d += 4)
                    for (long i = worker.Index; i < 1L << (p.Size - d + 4); i += p.Threads)
                        sum += Tree.Build(d).Count();
            return sum;
        });
        return total + longLived.Count();
    }

    public sealed class Node
    {
        Node left, right;
        public int I, J;

        public static Node BottomUp(int depth)
        {
            if (depth == 0) return new Node();
            Node left = BottomUp(depth - 1), right = BottomUp(depth - 1);
            return new Node { left = left, right = right };
        }

        public static Node TopDown(int depth)
        {
            var root = new Node();
            root.Populate(depth);
            return root;
        }

        void Populate(int depth)
        {
            if (depth == 0) return;
            left = new Node();
            right = new Node();
            left.Populate(depth - 1);
            right.Populate(depth - 1);
        }

        public ulong Count() => left == null ? 1 : 1 + left.Count() + right.Count();
    }

    sealed class Holder
    {
        public Node Tree;
    }

    static long Nodes(int depth) => (1L << (depth + 1)) - 1;

    public static ulong GcBench(Peer p)
    {
        ulong sum = 0;
        for (long op = 0; op < p.Ops; op++) sum += GcBenchRound(p.Size);
        return sum;
    }

    static ulong GcBenchRound(int size)
    {
        ulong sum = Node.BottomUp(size + 2).Count();
        var kept = Node.TopDown(size);
        var array = new double[500000];
        for (int k = 0; k < array.Length; k++) array[k] = k;
        var latest = new Holder();
        for (int d = 4; d <= size; d += 2)
        {
            long n = 2 * Nodes(size + 2) / Nodes(d);
            for (long i = 0; i < n; i++) latest.Tree = Node.TopDown(d);
            sum += latest.Tree.Count();
            for (long i = 0; i < n; i++) latest.Tree = Node.BottomUp(d);
            sum += latest.Tree.Count();
        }
        return sum + kept.Count() + (ulong)array[1000];
    }

    sealed class Entry
    {
        public ulong Key;
        public byte[] Payload;

        public static Entry Of(ulong r)
        {
            var payload = Filled(16 + (int)(r % 241), r >> 8);
            return new Entry { Key = r, Payload = payload };
        }
    }

    sealed class Cell
    {
        public Cell Next;
        public Entry Entry;
        public ulong Value;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    static byte[] Filled(int length, ulong value)
    {
        var bytes = new byte[length];
        Array.Fill(bytes, (byte)value);
        return bytes;
    }

    public static ulong Cache(Peer p)
    {
        var table = new Entry[p.Size];
        return p.Parallel(worker => ServeCache(table, p.Threads, p.Ops, worker));
    }

    static ulong ServeCache(Entry[] table, int threads, long ops, Worker worker)
    {
        int n = table.Length / threads;
        for (int k = 0; k < n; k++) table[k * threads + worker.Index] = Entry.Of(worker.Next());
        ulong sum = 0;
        worker.StartClock();
        for (long i = 0; i < ops; i++)
        {
            ulong r = worker.Next();
            int slot = (int)(r % (ulong)n) * threads + worker.Index;
            var entry = table[slot];
            Cell list = null;
            for (uint k = 0; k < 8; k++) list = new Cell { Next = list, Entry = entry, Value = r + k };
            for (; list != null; list = list.Next) sum += list.Value + list.Entry.Key;
            sum += (ulong)(entry.Payload.Length + entry.Payload[entry.Payload.Length - 1]);
            if ((r >> 32) % 4 == 0) table[slot] = Entry.Of(worker.Next());
            if (i % 32 == 31) worker.EndBatch();
        }
        for (int k = 0; k < n; k++) sum += table[k * threads + worker.Index].Key;
        return sum;
    }

    public static ulong Ring(Peer p, Worker worker)
    {
        var slots = new byte[p.Size][];
        ulong sum = 0;
        worker.StartClock();
        for (long i = 0; i < p.Ops; i++)
        {
            long slot = i % p.Size;
            var old = slots[slot];
            if (old != null) sum += (ulong)(old[0] + old[old.Length - 1]);
            slots[slot] = Filled(1024, worker.Next());
            if (i % 16 == 15) worker.EndBatch();
        }
        return sum;
    }

    sealed class Link
    {
        public Link Next;
        public ulong Value;
    }

    public static ulong Queue(Peer p, Worker worker)
    {
        var head = new Link { Value = worker.Next() };
        var tail = head;
        for (int i = 1; i < p.Size; i++) tail = tail.Next = new Link { Value = worker.Next() };
        ulong sum = 0;
        worker.StartClock();
        for (long i = 0; i < p.Ops; i++)
        {
            tail = tail.Next = new Link { Value = worker.Next() };
            sum += head.Value;
            head = head.Next;
            if (i % 256 == 255) worker.EndBatch();
        }
        for (; head != null; head = head.Next) sum += head.Value;
        return sum;
    }
}
