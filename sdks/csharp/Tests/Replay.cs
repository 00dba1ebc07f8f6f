using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading.Tasks;

namespace Earshot.Tests
{
    /// <summary>
    /// A player on a mock socket, which is fed frames by hand. It connects, joins and opens a view, as
    /// bench/csharp/frames.ts expects.
    /// </summary>
    internal sealed class Replay : ISocket
    {
        private readonly MainLoop loop = new();
        private readonly int threadId = Environment.CurrentManagedThreadId;
        private ISocketListener? listener;

        /// <summary>So many sockets fail before one opens.</summary>
        public Replay(ConnectOptions options, int failures = 0)
        {
            options.OpenSocket = (_, next) =>
            {
                if (failures-- > 0) next.Closed("refused");
                else (listener = next).Opened();
                return this;
            };
            Playing = Play(options);
        }

        public Task Playing { get; }
        public Node? Node { get; private set; }
        public View? View { get; private set; }
        public List<EarshotException> Errors { get; } = new();
        public int FramesSent { get; private set; }
        public bool HasLeftThread { get; private set; }
        public long BufferedBytes => 0;

        public void Send(ArraySegment<byte> frame)
        {
            FramesSent++;
            HasLeftThread |= Environment.CurrentManagedThreadId != threadId;
        }

        public void Abort() { }

        public void Receive(byte[] frame) => listener!.Received(frame);

        /// <summary>Runs the engine's frames, with no Poll.</summary>
        public void Idle()
        {
            for (var frame = 0; frame < 4; frame++) loop.RunPosted();
        }

        public void Feed(IEnumerable<byte[]> frames)
        {
            foreach (var frame in frames)
            {
                Idle();
                Receive(frame);
                Idle();
                Node?.Poll();
            }
        }

        public static List<byte[]> FramesOf(Value list) => list.Texts().Select(Json.Hex).ToList();

        private async Task Play(ConnectOptions options)
        {
            Node = await Node.ConnectAsync("ws://mock.invalid", options);
            Node.Error += Errors.Add;
            View = (await Node.JoinAsync()).View(new ViewOptions { X = 0, Y = 0, Range = 1000 });
        }
    }
}
