using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// A subscription, a watch or a request, as the node keeps it: it is sent again on each connection, and knows when
    /// it is in force.
    /// </summary>
    internal abstract class Registration
    {
        private List<(long Revision, Done Done)> waiting = new();
        private Action<Writer, long>? write;
        private long confirmed;
        private double sentAtMs;

        /// <summary>Why the latest revision is not granted, or why it was closed.</summary>
        private EarshotException? refusal;

        protected Registration(Scope scope)
        {
            (Scope, Id) = (scope, scope.Client.NextId());
            (IsClosed, refusal) = (scope.IsClosed, scope.ClosedBy);
            if (!(this is BrokerRequest))
                Client.Limits.MaxSubscriptions.Check(Client.Registrations.Count + 1,
                "subscriptions and watches of this node");
        }

        public long Id { get; }
        public Scope Scope { get; }
        public bool IsClosed { get; private set; }
        protected Client Client => Scope.Client;

        /// <summary>Rises each time it is sent.</summary>
        protected long Revision { get; private set; }

        public virtual void Hear(Envelope envelope) { }

        /// <summary>Ends once it is in force as it now stands, or as it does later; or once it is closed.</summary>
        public void InForce(Done done)
        {
            if (refusal != null || IsClosed || confirmed >= Revision) done(refusal);
            else waiting.Add((Revision, done));
        }

        /// <summary>For one that nobody will hold if it is refused.</summary>
        public void InForceOrClosed(Done done) => InForce(error =>
        {
            if (error != null) Close();
            done(error);
        });

        public virtual void Confirm(long revision)
        {
            if (revision == Revision)
                Client.Time.RoundTripMs = Math.Min(Client.Time.RoundTripMs, Client.Scheduler.NowMs - sentAtMs);
            confirmed = Math.Max(confirmed, revision);
            EndWaiting(each => each <= revision, null);
        }

        /// <summary>
        /// It stays open, and comes into force with a token that grants it. Returns true if nobody was there to be
        /// told.
        /// </summary>
        public bool Deny(long revision, EarshotException error)
        {
            if (revision == Revision) refusal = error;
            return EndWaiting(each => each == revision, error) == 0;
        }

        public void ForgetDenial() => refusal = null;

        public virtual void Announce()
        {
            Send(write!);
            waiting = waiting.ConvertAll(each => (Revision, each.Done));
        }

        public void Close(EarshotException? error = null)
        {
            if (IsClosed) return;
            Client.Sender.Send(new Writer().Op(Up.Close, Id));
            End(error);
        }

        /// <summary>With an error, as when the node closes, whatever waits for it fails.</summary>
        public virtual void End(EarshotException? error)
        {
            (IsClosed, refusal) = (true, error);
            Client.Registrations.Remove(Id);
            EndWaiting(_ => true, error);
        }

        /// <summary>
        /// The function is given the revision. Nothing changes if the message is refused for its size.
        /// </summary>
        protected void Send(Action<Writer, long> next)
        {
            if (IsClosed) return;
            var message = new Writer();
            next(message, Revision + 1);
            Client.Sender.Send(message, this);
            Revision++;
            (write, refusal, sentAtMs) = (next, null, Client.Scheduler.NowMs);
            Client.Registrations[Id] = this;
        }

        private int EndWaiting(Func<long, bool> isOver, EarshotException? error)
        {
            var over = waiting.FindAll(each => isOver(each.Revision));
            waiting.RemoveAll(each => isOver(each.Revision));
            foreach (var each in over) each.Done(error);
            return over.Count;
        }
    }

    /// <summary>A subscription, whose listener runs under the node's lock.</summary>
    internal sealed class EventRegistration : Registration
    {
        private readonly string topic;
        private readonly Action<Envelope> listener;

        public EventRegistration(Scope scope, string topic, Filter filter, Action<Envelope> listener) : base(scope)
        {
            (this.topic, this.listener) = (topic, listener);
            Update(filter);
        }

        public void Update(Filter filter) => Send((writer, revision) => writer.Subscribe(Id, revision, topic, filter));

        public override void Hear(Envelope envelope) => listener(envelope);
    }

    internal sealed class BrokerRequest : Registration
    {
        private readonly Action<Writer, long> write;
        private readonly Action<byte[]?, EarshotException?> done;
        private byte[] reply = Array.Empty<byte>();

        /// <summary>The function that writes it is given its id.</summary>
        public BrokerRequest(Scope scope, Action<Writer, long> write, Action<byte[]?, EarshotException?> done)
            : base(scope) =>
            (this.write, this.done) = (write, done);

        public void Start()
        {
            Send((writer, _) => write(writer, Id));
            InForceOrClosed(error => done(error == null ? reply : null, error));
        }

        /// <summary>Only a reply ends it well.</summary>
        public override void Confirm(long revision) { }

        public void Take(byte[] bytes)
        {
            reply = bytes;
            End(null);
        }
    }
}
