using System.Threading;
using System.Threading.Tasks;

namespace Earshot.Tests
{
    /// <summary>Plays as WebGL must: on one thread, with a socket of the game's.</summary>
    internal static class OneThread
    {
        public static Value Run(Value input)
        {
            var (setup, moves) = (Replay.FramesOf(input["setup"]), Replay.FramesOf(input["moves"]));
            var replay = new Replay(new ConnectOptions { Retry = true, GetToken = () => Task.FromResult("a token") },
                failures: 2);
            // The retries need timers, and there is no node to poll yet.
            for (; replay.FramesSent == 0; Thread.Sleep(5)) replay.Idle();
            foreach (var frame in setup)
            {
                replay.Receive(frame);
                replay.Idle();
            }
            var (node, view) = (replay.Node!, replay.View!);
            var (sent, updates) = (replay.FramesSent, 0);
            node.Publish("news");
            Thread.Sleep(100);
            var (sentUnpolled, heldUnpolled) = (replay.FramesSent - sent, view.Objects.Count);
            node.Poll();
            var sentPolled = replay.FramesSent - sent;

            // The game is paused.
            view.Updated += (_, _) => updates++;
            moves.ForEach(replay.Receive);
            node.Poll();
            return Json.Map(
                ("hasLeftThread", replay.HasLeftThread), ("sent", Value.List(sentUnpolled, sentPolled)),
                    ("held", Value.List(heldUnpolled, view.Objects.Count)),
                ("updates", updates), ("sum", DecodeBenchmark.SumOf(view)), ("errors", replay.Errors.Count));
        }
    }
}
