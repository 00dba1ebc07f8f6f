using System;
using System.Collections.Generic;
using System.Diagnostics;
using System.Linq;

namespace Earshot.Tests
{
    /// <summary>
    /// The C# half of "earshot bench csharp": from the socket's frame to the game's listener, with a Poll after each.
    /// </summary>
    internal static class DecodeBenchmark
    {
        public static Value Run(Value input)
        {
            var (setup, moves) = (Replay.FramesOf(input["setup"]), Replay.FramesOf(input["moves"]));
            return Enumerable.Range(0, (int)input["rounds"]).Select(_ => Round(setup, moves, (int)input["warmTicks"]))
                .ToArray();
        }

        /// <summary>It shows that both SDKs have read the frames alike.</summary>
        public static double SumOf(View view) =>
            view.Objects.Values.Sum(it => Math.Round(100 * it.X) + 3 * Math.Round(100 * it.Y));

        private static Value Round(List<byte[]> setup, List<byte[]> moves, int warmTicks)
        {
            var replay = new Replay(new ConnectOptions());
            replay.Feed(setup.Concat(moves.Take(warmTicks)));
            var (node, view, updates, seen) = (replay.Node!, replay.View!, 0, 0.0);
            view.Updated += (it, _) =>
            {
                updates++;
                seen += it.X;
            };
            var cpu = Process.GetCurrentProcess().TotalProcessorTime;
            var bytes = GC.GetAllocatedBytesForCurrentThread();
            for (var at = warmTicks; at < moves.Count; at++)
            {
                replay.Receive(moves[at]);
                node.Poll();
            }
            bytes = GC.GetAllocatedBytesForCurrentThread() - bytes;
            cpu = Process.GetCurrentProcess().TotalProcessorTime - cpu;
            return Json.Map(("cpuMs", cpu.TotalMilliseconds), ("allocatedBytes", bytes), ("updates", updates),
                ("sum", SumOf(view)));
        }
    }
}
