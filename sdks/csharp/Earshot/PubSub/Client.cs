using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading.Tasks;

namespace Earshot
{
    public enum Status { Connected, Reconnecting, Closed }

    /// <summary>A node's pub/sub layer, over a connection that comes and goes.</summary>
    internal sealed class Client : IConnectionListener
    {
        private const double LongestTripMs = 1000;
        private readonly List<(long Number, bool OutlastsOutage, Done Done)> flushes = new();
        private readonly Inbox inbox;
        private long lastNumber;

        public Client(string[] urls, ConnectOptions options)
        {
            Runner = new Runner(options, Report);
            Events = new EventQueue(Gate);
            Time = new BrokerTime(Scheduler);
            Connection = new ReconnectingConnection(Runner, urls, options, this);
            Sender = new Sender(this);
            Mirror = new Mirror(this);
            inbox = new Inbox(this);
            Root = new Scope(this);
        }

        /// <summary>These three fire in Poll.</summary>
        public event Action<Status, string>? StatusChanged;
        public event Action? Gap;
        public event Action<bool>? Thinned;

        /// <summary>Is given the list that a World message has.</summary>
        public event Action<Value>? News;

        public Runner Runner { get; }
        public object Gate => Runner.Gate;
        public Scheduler Scheduler => Runner.Scheduler;
        public EventQueue Events { get; }
        public BrokerTime Time { get; }
        public ReconnectingConnection Connection { get; }
        public Sender Sender { get; }
        public Mirror Mirror { get; }
        public Scope Root { get; }
        public List<Scope> Scopes { get; } = new();
        public Dictionary<long, Registration> Registrations { get; } = new();

        /// <summary>From the present or the last connection.</summary>
        public Welcome Welcome { get; private set; } = null!;
        public Limits Limits => Welcome.Limits;
        public Status Status { get; private set; } = Status.Reconnecting;
        public bool IsConnected => Status == Status.Connected;
        public int Reconnections { get; private set; }

        /// <summary>As the broker last told it; until then, that of the hello.</summary>
        public double RttMs { get; set; }

        /// <summary>Whether the broker may thin a watch that has not asked for it.</summary>
        public bool Thins => Welcome.Thins || inbox.WasThinned;
        public long Received => Sender.Received;

        public long NextId() => ++lastNumber;

        public void Report(EarshotException error) => Events.Report(error);

        public void TellGap() => Events.Post(() => Gap?.Invoke());

        public void TellThinned(bool isThinned) => Events.Post(() => Thinned?.Invoke(isThinned));

        public void TellNews(Value news) => News?.Invoke(news);

        /// <summary>
        /// Ends once the broker has everything sent so far; or, unless it outlasts an outage, once there is no broker.
        /// </summary>
        public void Flush(bool outlastsOutage, Done done)
        {
            if (Root.IsClosed || (!outlastsOutage && !IsConnected)) done(outlastsOutage ? Root.ClosedBy : null);
            else
            {
                flushes.Add((NextId(), outlastsOutage, done));
                Sender.Send(new Writer().Op(Up.Flush, lastNumber));
            }
        }

        public Task FlushAfterClose() => Runner.Await(done => Flush(false, done));

        public void Flushed(long token) => EndFlushes(flush => flush.Number <= token, null);

        public void Close(EarshotException? error, Action? done = null)
        {
            if (Status == Status.Closed)
            {
                Connection.End(false, done);
                return;
            }
            var isClean = error == null && IsConnected;
            if (isClean)
            {
                Sender.Send(new Writer().Op(Up.Bye));
                Sender.Flush();
            }
            Status = Status.Closed;
            var reason = error ?? new EarshotException("closed", "the node was closed");
            Connection.End(isClean, () =>
            {
                EndFlushes(flush => isClean || !flush.OutlastsOutage, null);
                EndFlushes(_ => true, reason);
            });
            foreach (var scope in Scopes.ToArray()) scope.Close(reason);
            Connection.End(isClean, done);
            TellStatus(Status.Closed, reason.Message);
        }

        public void Attach(Welcome welcome)
        {
            var before = (Welcome?)Welcome;
            var isResumed = before?.Session == welcome.Session;
            if (before != null && before.User != welcome.User)
                throw new EarshotException("unauthorized", "the token is for another user");
            (Welcome, Status) = (welcome, Status.Connected);
            Time.RoundTripMs = Math.Min(Connection.SinceHelloMs, LongestTripMs);
            RttMs = Math.Max(1, Numbers.Round(Connection.SinceHelloMs));
            Time.Restart(welcome.TimeMs);
            if (!isResumed) Sender.Received = 0;
            Mirror.Restart(isResumed);
            Sender.Announce(welcome.LastSeq, () =>
            {
                foreach (var scope in Scopes.ToArray()) scope.OnAttaching();
                foreach (var registration in Registrations.Values.OrderBy(each => each.Id).ToList())
                {
                    try { registration.Announce(); }
                    catch (EarshotException error)
                    {
                        registration.End(error);
                        Report(error);
                    }
                }
            });
            foreach (var flush in flushes) Sender.Send(new Writer().Op(Up.Flush, flush.Number));
            if (before == null) return;
            Sender.States.DropOversized();
            Reconnections++;
            foreach (var scope in Scopes.ToArray()) scope.OnAttached();
            TellStatus(Status.Connected, isResumed ? "the session was resumed" : "the broker began a new session");
        }

        public void Read(Reader reader) => BrokerMessages.Read(reader, inbox);

        public void FrameRead()
        {
            if (Events.IsOverfull)
                Failed(new EarshotException("limit-exceeded", "256 MiB of events wait for Poll; call it once a frame"));
            else Sender.FlushIfUrgent();
        }

        public void Detached(string reason)
        {
            Status = Status.Reconnecting;
            EndFlushes(flush => !flush.OutlastsOutage, null);
            TellStatus(Status.Reconnecting, reason);
        }

        public void Outlasted() => Mirror.Empty();

        public void Failed(EarshotException error)
        {
            if (Status == Status.Closed) return;
            Report(error);
            Close(error);
        }

        public void KeepAlive(Up op) => Sender.KeepAlive(op);

        private void TellStatus(Status status, string reason) =>
            Events.Post(() => StatusChanged?.Invoke(status, reason));

        private void EndFlushes(Predicate<(long Number, bool OutlastsOutage, Done Done)> isOver,
            EarshotException? error)
        {
            var over = flushes.FindAll(isOver);
            flushes.RemoveAll(isOver);
            foreach (var flush in over) flush.Done(error);
        }
    }
}
