using System;
using System.Collections.Concurrent;
using System.Net.WebSockets;
using System.Threading;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>The socket of every platform that has threads: .NET's ClientWebSocket.</summary>
    internal sealed class DefaultSocket : ISocket
    {
        private const int BufferBytes = 1 << 16, MaxFrameBytes = 1 << 26;
        private readonly ClientWebSocket socket = new();
        private readonly CancellationTokenSource aborted = new();
        private readonly ConcurrentQueue<byte[]> outgoing = new();
        private readonly SemaphoreSlim hasOutgoing = new(0);
        private long bufferedBytes;

        public DefaultSocket(string url, ISocketListener listener)
        {
            // The protocol has heartbeats of its own.
            socket.Options.KeepAliveInterval = TimeSpan.Zero;
            Task.Run(() => RunAsync(url, listener));
        }

        public long BufferedBytes => Interlocked.Read(ref bufferedBytes);

        public void Send(ArraySegment<byte> frame)
        {
            Interlocked.Add(ref bufferedBytes, frame.Count);
            outgoing.Enqueue(frame.ToArray());
            hasOutgoing.Release();
        }

        // Cancelling runs continuations, which must not be done under the node's lock.
        public void Abort() => Task.Run(aborted.Cancel);

        private async Task RunAsync(string url, ISocketListener listener)
        {
            var reason = "the broker closed the connection";
            try
            {
                await socket.ConnectAsync(new Uri(url), aborted.Token);
                using var abort = aborted.Token.Register(socket.Abort);
                _ = SendAllAsync();
                listener.Opened();
                await ReceiveAllAsync(listener);
            }
            catch (Exception error)
            {
                reason = error.GetBaseException().Message;
            }
            aborted.Cancel();
            socket.Dispose();
            listener.Closed(reason);
        }

        private async Task ReceiveAllAsync(ISocketListener listener)
        {
            var buffer = new byte[BufferBytes];
            for (var length = 0; ;)
            {
                if (length == MaxFrameBytes) throw Check.Malformed("it is too large");
                if (length == buffer.Length) Array.Resize(ref buffer, 2 * length);
                var part = await socket.ReceiveAsync(buffer.AsMemory(length), CancellationToken.None);
                if (part.MessageType == WebSocketMessageType.Close) return;
                length += part.Count;
                if (!part.EndOfMessage) continue;
                listener.Received(new ArraySegment<byte>(buffer, 0, length));
                length = 0;
            }
        }

        private async Task SendAllAsync()
        {
            try
            {
                while (true)
                {
                    await hasOutgoing.WaitAsync(aborted.Token);
                    outgoing.TryDequeue(out var frame);
                    await socket.SendAsync(new ArraySegment<byte>(frame), WebSocketMessageType.Binary, true,
                        CancellationToken.None);
                    Interlocked.Add(ref bufferedBytes, -frame.Length);
                }
            }
            catch (Exception)
            {
                // The connection has ended. The receiving side says why, once it has read a refusal that may still be
                // on its way.
            }
        }
    }
}
