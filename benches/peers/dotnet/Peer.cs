// The six workloads on .NET's server collector. Usage: peer WORKLOAD THREADS SIZE OPS SEED
//
// The runtime configuration has methods with loops optimised from their first call: an unoptimised
// frame keeps its dead temporaries alive, which would charge the collector for the JIT.
using System;
using System.Diagnostics;
using System.Linq;
using System.Runtime;
using System.Threading;

// One thread's generator and stall clock.
sealed class Worker
{
    public readonly int Index;
    public long Longest, Stalled;
    public ulong Sum;
    ulong state;
    long last;
    // Keeps two workers off one cache line.
    public long Pad0, Pad1, Pad2, Pad3, Pad4, Pad5, Pad6, Pad7;

    public Worker(int index, ulong seed)
    {
        Index = index;
        state = seed * 1000 + (ulong)index;
    }

    public ulong Next()
    {
        ulong z = state += 0x9e3779b97f4a7c15;
        z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
        z = (z ^ z >> 27) * 0x94d049bb133111eb;
        return z ^ z >> 31;
    }

    public void StartClock() => last = Stopwatch.GetTimestamp();

    public void EndBatch()
    {
        long now = Stopwatch.GetTimestamp(), gap = now - last;
        last = now;
        Longest = Math.Max(Longest, gap);
        if (gap * 1000 > Stopwatch.Frequency) Stalled += gap;
    }
}

sealed class Peer
{
    public readonly int Threads, Size;
    public readonly long Ops;
    readonly Worker[] workers;

    Peer(string[] args)
    {
        Threads = int.Parse(args[1]);
        Size = int.Parse(args[2]);
        Ops = long.Parse(args[3]);
        workers = Enumerable.Range(0, Threads).Select(t => new Worker(t, ulong.Parse(args[4]))).ToArray();
    }

    // Runs the body on each thread and adds up the results.
    public ulong Parallel(Func<Worker, ulong> body)
    {
        var threads = Array.ConvertAll(workers, worker => new Thread(() => worker.Sum = body(worker)));
        foreach (var thread in threads) thread.Start();
        foreach (var thread in threads) thread.Join();
        ulong sum = 0;
        foreach (var worker in workers) sum += worker.Sum;
        return sum;
    }

    ulong Run(string name)
    {
        switch (name)
        {
            case "trees": return Workloads.Trees(this);
            case "gcbench": return Parallel(worker => Workloads.GcBench(this));
            case "cache": return Workloads.Cache(this);
            case "ring": return Parallel(worker => Workloads.Ring(this, worker));
            case "splay": return Parallel(worker => SplayTree.Run(this, worker));
            case "queue": return Parallel(worker => Workloads.Queue(this, worker));
            default: throw new ArgumentException("no workload is called " + name);
        }
    }

    static string Millis(long ticks) => (ticks * 1e3 / Stopwatch.Frequency).ToString("F3");

    static void Main(string[] args)
    {
        if (args.Length != 5) throw new ArgumentException("usage: peer WORKLOAD THREADS SIZE OPS SEED");
        if (!GCSettings.IsServerGC) throw new InvalidOperationException("the server collector is not in use");
        var name = args[0];
        var peer = new Peer(args);

        long start = Stopwatch.GetTimestamp();
        ulong checksum = peer.Run(name);
        long wall = Stopwatch.GetTimestamp() - start;

        bool batched = name != "trees" && name != "gcbench";
        var longest = batched ? Millis(peer.workers.Max(worker => worker.Longest)) : "null";
        var stalled = batched ? Millis(peer.workers.Sum(worker => worker.Stalled)) : "null";
        Console.WriteLine("{\"workload\":\"" + name + "\",\"threads\":" + peer.Threads
            + ",\"checksum\":\"" + checksum + "\",\"wall_ms\":" + Millis(wall)
            + ",\"max_stall_ms\":" + longest + ",\"stalled_ms\":" + stalled + "}");
    }
}
