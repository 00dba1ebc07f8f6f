using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>Hands each of the broker's messages to the part of the client that it is for.</summary>
    internal sealed class Inbox : IMessageSink
    {
        private const int Urgent = 1, Thinned = 2, RttUnit = 8;
        private const int DeniedFilter = 1, DeniedState = 2;
        private readonly Client client;

        /// <summary>
        /// By publisher. One whose broker has lost its session sends its unacknowledged events again, and some may have
        /// come before.
        /// </summary>
        private readonly Recent<long> lastSeqs = new(4096);
        private bool isThinned;

        public Inbox(Client client) => this.client = client;

        public bool WasThinned { get; private set; }

        public void Welcome(Value map)
        {
            var welcome = new Welcome(map);
            client.Connection.Welcomed(welcome, () => client.Attach(welcome));
        }

        public void Refused(string code, string message) =>
            throw new EarshotException(code, $"The broker refused this node: {message}");

        public void Tick(long? sinceMs, Reader records)
        {
            var stepMs = sinceMs ?? client.Welcome.TickMs;
            client.Time.Tick(stepMs, records.Peek == 0);
            client.Mirror.Read(records, stepMs);
        }

        public void Event(long number, List<long> ids, Envelope? envelope)
        {
            if (number > client.Sender.Received + 1) client.TellGap();
            client.Sender.NoteDelivery(number, envelope?.Data.Length ?? 0);
            if (envelope == null || envelope.Seq <= lastSeqs.Get(envelope.From.NodeId)) return;
            lastSeqs.Set(envelope.From.NodeId, envelope.Seq);
            foreach (var id in ids)
            {
                try { Find(id)?.Hear(envelope); }
                catch (EarshotException cause)
                {
                    // Another node wrote this event, so its faults must not end the connection.
                    var message =
                        $"an event on {Check.Show(envelope.Topic)} from {envelope.From.NodeId} was skipped: {cause.Message}";
                    client.Report(new EarshotException(cause.Code, message, cause));
                }
            }
        }

        public void Gap(long number)
        {
            client.Sender.NoteDelivery(number, 0);
            client.TellGap();
        }

        public void Mark(long value)
        {
            client.Sender.NoteMark((value & Urgent) != 0);
            if (value >= RttUnit) client.RttMs = value / RttUnit;
            if (isThinned == ((value & Thinned) != 0)) return;
            (isThinned, WasThinned) = (!isThinned, true);
            client.TellThinned(isThinned);
        }

        public void Denied(int kind, long number, long revision, string code, string message)
        {
            var error = new EarshotException(code, message);
            if (kind == DeniedState) client.Sender.States.Lost(number, code, error);
            else if (kind != DeniedFilter || Find(number)?.Deny(revision, error) == true) client.Report(error);
        }

        /// <summary>The broker judges every filter again by itself, but not the states that it refused.</summary>
        public void Regranted()
        {
            foreach (var registration in client.Registrations.Values) registration.ForgetDenial();
            client.Sender.States.RestoreForbidden();
        }

        public void Ready(long id, long revision) => Find(id)?.Confirm(revision);
        public void Granted(long serial) => client.Sender.States.Granted(serial);
        public void Lost(long serial, string code) => client.Sender.States.Lost(serial, code, null);
        public void Tombstone(long id, string key, LeaveReason reason) =>
            (Find(id) as Watcher)?.NoteTombstone(key, reason);
        public void Rest(long id, string key, double x, double y) => (Find(id) as Watcher)?.NoteRest(key, x, y);
        public void Reply(long id, byte[] bytes) => (Find(id) as BrokerRequest)?.Take(bytes);
        public void Flushed(long token) => client.Flushed(token);
        public void Ack(long seq) => client.Sender.Acknowledged(seq);
        public void Ping() => client.KeepAlive(Up.Pong);
        public void Piece(bool hasMore, ArraySegment<byte> bytes) => client.Connection.Piece(hasMore, bytes);
        public void Move(List<string> urls) => client.Connection.Move(urls);
        public void Slowed(string message) => client.Report(new EarshotException("limit-exceeded", message));
        public void World(Value news) => client.TellNews(news);

        public void Renew()
        {
            if (client.Connection.Tokens.CanRenew) client.Connection.Renew();
        }

        private Registration? Find(long id) =>
            client.Registrations.TryGetValue(id, out var registration) ? registration : null;
    }
}
