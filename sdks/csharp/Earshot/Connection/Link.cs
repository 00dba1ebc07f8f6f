using System;
using System.Threading;

namespace Earshot
{
    /// <summary>
    /// One socket to one broker. It brings the socket's news under the node's lock, and drops any that follow an abort.
    /// </summary>
    internal sealed class Link : ISocketListener
    {
        private readonly Runner runner;
        private readonly Dialler dialler;
        private ISocket? socket;
        private ReconnectingConnection? connection;
        private bool isOver;

        public Link(Runner runner, Dialler dialler, string url) =>
            (this.runner, this.dialler, Url) = (runner, dialler, url);

        public string Url { get; }
        public long BufferedBytes => socket?.BufferedBytes ?? 0;

        public void Open(Func<string, ISocketListener, ISocket> open)
        {
            try { socket = open(Url, this); }
            catch (Exception error) { Closed(error.Message); }
        }

        /// <summary>From now on, this hears its frames and its end.</summary>
        public void HandTo(ReconnectingConnection next) => connection = next;

        public void Send(ArraySegment<byte> frame)
        {
            try { socket?.Send(frame); }
            catch (Exception error) { Closed(error.Message); }
        }

        public void Abort()
        {
            isOver = true;
            socket?.Abort();
        }

        public void Opened() => Later(() => dialler.Opened(this));

        public void Closed(string reason) => Later(() =>
        {
            isOver = true;
            if (connection != null) connection.Lose(reason);
            else dialler.Closed(this, reason);
        });

        public void Received(ArraySegment<byte> frame)
        {
            if (Monitor.IsEntered(runner.Gate))
            {
                ReadLater(frame.ToArray());
                return;
            }
            lock (runner.Gate)
            {
                runner.RunDue();
                if (!isOver) connection?.Read(frame);
            }
        }

        private void ReadLater(byte[] frame) => Later(() => connection?.Read(frame));

        private void Later(Action action) => runner.Run(() =>
        {
            if (!isOver) action();
        });
    }
}
