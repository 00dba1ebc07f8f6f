using System;
using System.Collections.Generic;
using System.Linq;
using System.Security.Cryptography;

namespace Earshot
{
    internal interface IConnectionListener
    {
        /// <summary>The number of the last delivery of the present session.</summary>
        long Received { get; }

        /// <summary>Reads one message.</summary>
        void Read(Reader reader);
        void FrameRead();
        void Detached(string reason);

        /// <summary>The outage has lasted graceMs.</summary>
        void Outlasted();

        /// <summary>Reconnecting would not help.</summary>
        void Failed(EarshotException error);
        void Report(EarshotException error);

        /// <summary>The connection has been idle for a heartbeat; send the broker this.</summary>
        void KeepAlive(Up op);
    }

    /// <summary>
    /// Keeps a node connected: dials, says hello, notices silence, and tries again with jittered back-off.
    /// </summary>
    internal sealed class ReconnectingConnection
    {
        private const double WelcomeMs = 8000, FirstRetryMs = 40, MaxRetryMs = 1000, ByeTimeoutMs = 2000;
        private const int MaxPiecedBytes = 1 << 29;
        private readonly Runner runner;
        private readonly ConnectOptions options;
        private readonly IConnectionListener listener;
        private readonly string[] ownUrls;
        private readonly byte[] secret = new byte[16];
        private readonly Random jitter;
        private readonly Reader frameReader = new();
        private readonly Timer graceTimer;

        /// <summary>
        /// Brokers that have opened and then failed, in the order in which they did. They are tried last.
        /// </summary>
        private readonly List<string> failed = new();

        /// <summary>The node's own, and after them those that it was last sent to.</summary>
        private string[] urls;
        private Dialler? dialler;
        private Link? current;

        /// <summary>By phase: the wait for the welcome, the heartbeat, or the wait before the next attempt.</summary>
        private Timer? timer;
        private Writer? pieces;
        private Welcome? welcome;

        /// <summary>Hears how the first connection goes. It is gone once the node has been welcomed.</summary>
        private Done? first;
        private Action? onHungUp;
        private bool isEnded, hasSent, isReadingPieces;

        /// <summary>The token was fetched for this very attempt, so another would not help.</summary>
        private bool isTokenFresh;
        private int incarnation, quietBeats;
        private double helloAtMs, retryMs = FirstRetryMs;

        public ReconnectingConnection(Runner runner, string[] urls, ConnectOptions options,
            IConnectionListener listener)
        {
            (this.runner, this.options, this.listener) = (runner, options, listener);
            this.urls = ownUrls = urls;
            RandomNumberGenerator.Fill(secret);
            jitter = new Random(Guid.NewGuid().GetHashCode());
            Tokens = new Tokens(runner, options);
            graceTimer = new Timer(runner.Scheduler, listener.Outlasted);
        }

        public Tokens Tokens { get; }

        /// <summary>Set from the broker's welcome until the connection is lost.</summary>
        public Link? Attached { get; private set; }
        public double SinceHelloMs => runner.Scheduler.NowMs - helloAtMs;
        private bool KeepsTrying => first == null || options.Retry;

        /// <summary>
        /// How long a ping may go unanswered. With another broker to go to, the node must be there within graceMs.
        /// </summary>
        private double AnswerMs =>
            urls.Length > 1 ? Math.Clamp(0.4 * (welcome?.GraceMs ?? WelcomeMs), 500, 3000) : 3000;

        public static double HeartbeatMs(double graceMs) => Math.Clamp(graceMs / 5, 100, 1000);

        public void Open(Done done)
        {
            first = done;
            if (!Tokens.CanRenew) Attempt();
            else Tokens.Fetch(error =>
            {
                Tokens.Keep(Tokens.Newest);
                if (error != null) Fail(error);
                else if (!isEnded) Attempt();
            });
        }

        public void GiveUpOpening()
        {
            if (first != null) Fail(new EarshotException("closed", "connecting was cancelled"));
        }

        public void Send(ArraySegment<byte> frame)
        {
            hasSent = true;
            Attached?.Send(frame);
        }

        /// <summary>
        /// Stops for good. A node that has said goodbye waits a moment for the broker to hang up, which proves that it
        /// heard.
        /// </summary>
        public void End(bool hasSaidBye, Action? done = null)
        {
            onHungUp += done;
            if (isEnded && current != null) return;
            isEnded = true;
            graceTimer.Cancel();
            dialler?.Cancel();
            if (hasSaidBye && Attached != null) SetTimer(ByeTimeoutMs, () => Lose(""));
            else Lose("");
            Attached = null;
        }

        public void Read(ArraySegment<byte> frame)
        {
            quietBeats = 0;
            try
            {
                ReadMessages(frameReader.Reset(frame));
                listener.FrameRead();
            }
            catch (Exception cause)
            {
                var error = cause as EarshotException ?? new EarshotException("malformed-frame", cause.Message, cause);
                // A broker that is full says nothing of the others, or of itself a moment later.
                if (Attached == null && error.Code == "limit-exceeded") Lose(error.Message, false, error);
                else if (Attached == null && error.Code == "unauthorized" && Tokens.CanRenew && !isTokenFresh
                    && KeepsTrying) RetryWithNewToken();
                else Fail(error);
            }
        }

        public void Piece(bool hasMore, ArraySegment<byte> bytes)
        {
            if (isReadingPieces) throw Check.Malformed("a piece is inside a piece");
            var whole = pieces ?? new Writer();
            if (whole.Length > MaxPiecedBytes) throw Check.Malformed("it is too large");
            whole.Raw(bytes);
            pieces = hasMore ? whole : null;
            if (hasMore) return;
            isReadingPieces = true;
            try { ReadMessages(new Reader(whole.Written)); }
            finally { isReadingPieces = false; }
        }

        /// <summary>The listener attaches the node in between.</summary>
        public void Welcomed(Welcome next, Action attach)
        {
            if (Attached != null) throw Check.Malformed("a second Welcome");
            if ((options.User ?? options.Guest) != null && next.User == null)
                throw new EarshotException("protocol-mismatch", "the broker knows no user or guest");
            (Attached, welcome, isTokenFresh, retryMs) = (current, next, false, FirstRetryMs);
            failed.Clear();
            graceTimer.Cancel();
            var periodMs = HeartbeatMs(next.GraceMs);
            SetTimer(periodMs, () => Beat(periodMs));
            attach();
            first?.Invoke(null);
            first = null;
        }

        /// <summary>
        /// The broker is draining. The present connection serves until another is open, or until its broker closes it.
        /// </summary>
        public void Move(List<string> sentTo)
        {
            var present = current!.Url;
            dialler?.Cancel();
            // The present URL comes last: behind a load balancer, it leads to another broker now.
            dialler = new Dialler(runner, options, sentTo.Concat(ownUrls.Where(url => url != present)).Append(present),
                link =>
            {
                SayHello(link, true);
                if (sentTo.Contains(link.Url)) urls = ownUrls.Union(sentTo).ToArray();
            }, _ => { });
        }

        /// <summary>Whoever wanted a token asks again after a failure.</summary>
        public void Renew(Done? done = null) => Tokens.Fetch(error =>
        {
            if (isEnded) return;
            if (error != null) listener.Report(error);
            else
            {
                Tokens.Keep(Tokens.Newest);
                Attached?.Send(new Writer().Token(Tokens.Newest.Text).Written);
            }
            done?.Invoke(error);
        });

        public void Lose(string reason, bool isSilent = false, EarshotException? refusal = null)
        {
            var url = current?.Url;
            var wasAttached = HangUp();
            isTokenFresh = false;
            if (url != null && (isSilent || !wasAttached))
            {
                failed.Remove(url);
                failed.Add(url);
            }
            if (isEnded)
            {
                var done = onHungUp;
                onHungUp = null;
                done?.Invoke();
            }
            else if (KeepsTrying)
            {
                SetTimer(retryMs * (0.5 + jitter.NextDouble() / 2), Attempt);
                retryMs = Math.Min(MaxRetryMs, 2 * retryMs);
                if (wasAttached) Detach(reason);
            }
            else if (url != null && failed.Count < urls.Length) Attempt();
            else Fail(refusal ?? Unreachable(reason));
        }

        private EarshotException Unreachable(string reason)
        {
            // Neither a password nor a query is shown.
            var where = urls.Select(url => new Uri(url)).Select(uri => $"{uri.Scheme}://{uri.Authority}");
            return new EarshotException("unreachable",
                $"Cannot reach a broker at {string.Join(" or ", where)} ({reason}); check that one is running.");
        }

        private void ReadMessages(Reader reader)
        {
            while (!reader.IsDone && !isEnded)
            {
                if (Attached == null && reader.Peek is not (BrokerMessages.Welcome or BrokerMessages.Refused
                    or BrokerMessages.Piece or BrokerMessages.Move or BrokerMessages.Renew))
                    throw Check.Malformed("the server is not an Earshot broker");
                listener.Read(reader);
            }
        }

        private void Fail(EarshotException error)
        {
            if (first != null) first(error);
            else listener.Failed(error);
            End(false);
        }

        /// <summary>The token may have run out, or its key may have been withdrawn, while the node was away.</summary>
        private void RetryWithNewToken()
        {
            HangUp();
            Renew(error =>
            {
                Lose("");
                isTokenFresh = error == null;
            });
        }

        private void Attempt()
        {
            var trusted = urls.Except(failed);
            dialler = new Dialler(runner, options, KeepsTrying ? trusted.Concat(failed) : trusted, link =>
                SayHello(link, false), reason => Lose(reason));
        }

        private void SayHello(Link link, bool wasSent)
        {
            var wasAttached = HangUp();
            (current, helloAtMs) = (link, runner.Scheduler.NowMs);
            link.HandTo(this);
            SetTimer(urls.Length > 1 && !failed.Contains(link.Url) ? AnswerMs : WelcomeMs, () =>
                Lose("it did not answer"));
            var hello = new Writer()
                .Hello(secret, incarnation++, welcome?.Session ?? "", listener.Received, wasSent, Tokens.ForHello.Text);
            hello.Op(Up.Features, NodeMessages.AllFeatures);
            if (options.User != null) hello.User(false, options.User);
            if (options.Guest != null) hello.User(true, options.Guest);
            link.Send(hello.Written);
            if (wasAttached) Detach("the broker is draining");
        }

        /// <summary>
        /// Beats are counted, not timed, so that a stall of this process is not blamed on the broker.
        /// </summary>
        private void Beat(double periodMs)
        {
            var quiet = quietBeats++;
            timer!.Start(periodMs);
            if ((quiet - 1) * periodMs >= AnswerMs) Lose("the broker stopped answering", true);
            else if (quiet * periodMs >= AnswerMs / 3) listener.KeepAlive(Up.Ping);
            else if (!hasSent) listener.KeepAlive(Up.Pong);
            hasSent = false;
        }

        /// <summary>Returns whether the connection had been welcomed.</summary>
        private bool HangUp()
        {
            var wasAttached = Attached != null;
            current?.Abort();
            (current, Attached, pieces) = (null, null, null);
            timer?.Cancel();
            dialler?.Cancel();
            return wasAttached;
        }

        private void Detach(string reason)
        {
            graceTimer.Start(welcome!.GraceMs);
            listener.Detached(reason);
        }

        private void SetTimer(double delayMs, Action action)
        {
            timer?.Cancel();
            timer = runner.Scheduler.After(delayMs, action);
        }
    }
}
