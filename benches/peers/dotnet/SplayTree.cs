// The splay workload.
static class SplayTree
{
    sealed class Payload
    {
        Payload left, right;
        ulong value;

        public static Payload Build(int depth, ulong key)
        {
            if (depth == 0) return new Payload { value = key };
            Payload left = Build(depth - 1, key), right = Build(depth - 1, key);
            return new Payload { left = left, right = right, value = key };
        }

        public ulong Sum() => left == null ? value : value + left.Sum() + right.Sum();
    }

    sealed class Node
    {
        public readonly ulong Key;
        public readonly Payload Payload;
        public Node Left, Right;

        public Node(ulong key)
        {
            Key = key;
            Payload = Payload.Build(3, key);
        }
    }

    // Brings the key, or a neighbour of it, to the top, and returns the new top.
    static Node Splay(Node top, ulong key)
    {
        Node less = null, lessTail = null, more = null, moreTail = null;
        while (key != top.Key)
        {
            if (key < top.Key)
            {
                var child = top.Left;
                if (child != null && key < child.Key)
                {
                    top.Left = child.Right;
                    child.Right = top;
                    top = child;
                }
                if (top.Left == null) break;
                if (moreTail == null) more = top;
                else moreTail.Left = top;
                moreTail = top;
                top = top.Left;
            }
            else
            {
                var child = top.Right;
                if (child != null && key > child.Key)
                {
                    top.Right = child.Left;
                    child.Left = top;
                    top = child;
                }
                if (top.Right == null) break;
                if (lessTail == null) less = top;
                else lessTail.Right = top;
                lessTail = top;
                top = top.Right;
            }
        }
        if (lessTail != null)
        {
            lessTail.Right = top.Left;
            top.Left = less;
        }
        if (moreTail != null)
        {
            moreTail.Left = top.Right;
            top.Right = more;
        }
        return top;
    }

    // Adds a node with a new key, which becomes the top.
    static Node Insert(Node top, Worker worker)
    {
        ulong key = worker.Next();
        if (top == null) return new Node(key);
        while ((top = Splay(top, key)).Key == key) key = worker.Next();
        var node = new Node(key);
        if (key > top.Key)
        {
            node.Left = top;
            node.Right = top.Right;
            top.Right = null;
        }
        else
        {
            node.Right = top;
            node.Left = top.Left;
            top.Left = null;
        }
        return node;
    }

    static ulong GreatestBelowOrTop(Node top)
    {
        ulong key = top.Key;
        for (var node = top.Left; node != null; node = node.Right) key = node.Key;
        return key;
    }

    static Node WithoutTop(Node top)
    {
        if (top.Left == null) return top.Right;
        var rest = Splay(top.Left, top.Key);
        rest.Right = top.Right;
        return rest;
    }

    static ulong SumKeys(Node top)
    {
        ulong sum = 0;
        for (; top != null; top = top.Right) sum += top.Key + SumKeys(top.Left);
        return sum;
    }

    public static ulong Run(Peer p, Worker worker)
    {
        Node top = null;
        for (int i = 0; i < p.Size; i++) top = Insert(top, worker);
        ulong sum = 0;
        worker.StartClock();
        for (long i = 0; i < p.Ops; i++)
        {
            top = Insert(top, worker);
            top = Splay(top, GreatestBelowOrTop(top));
            sum += top.Payload.Sum();
            top = WithoutTop(top);
            if (i % 8 == 7) worker.EndBatch();
        }
        return sum + SumKeys(top);
    }
}
