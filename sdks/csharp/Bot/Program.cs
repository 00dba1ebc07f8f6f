using System;
using System.Threading;

namespace Earshot.Bot
{
    /// <summary>
    /// Plays examples/browser-game until Ctrl-C. Usage: dotnet run --project sdks/csharp/Bot -- [URL] [NAME]
    /// </summary>
    internal static class Program
    {
        private static int Main(string[] args)
        {
            using var stop = new CancellationTokenSource();
            Console.CancelKeyPress += (_, press) =>
            {
                press.Cancel = true;
                stop.Cancel();
            };
            try { Play(args.Length > 0 ? args[0] : "ws://127.0.0.1:7400", args.Length > 1 ? args[1] : "Bot",
                stop.Token); }
            catch (EarshotException error)
            {
                Console.Error.WriteLine(error.Message);
                return 1;
            }
            return 0;
        }

        private static void Play(string url, string name, CancellationToken stop)
        {
            // Connecting and joining need no Poll, so a console program can simply wait for them.
            var node = Node.ConnectAsync(url, new ConnectOptions { Guest = Guid.NewGuid().ToString() }).GetAwaiter()
                .GetResult();
            Companion Enter(World world)
            {
                Console.WriteLine($"is in {world.Name}");
                return new Companion(node, world, name);
            }
            var companion = Enter(node.JoinAsync().GetAwaiter().GetResult());
            node.Moved += world => companion = Enter(world);
            node.StatusChanged += (status, reason) => Console.WriteLine($"is {status}: {reason}");
            for (; !stop.WaitHandle.WaitOne(Companion.InputMs); companion.Act())
            {
                node.Poll();
                if (node.Status == Status.Closed) return;
                if (companion.HasEnded) companion = Enter(node.JoinAsync().GetAwaiter().GetResult());
            }
            node.CloseAsync().Wait();
        }
    }
}
