using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// Gathers what a node does at about one time into one frame: its states first, then the rest in order.
    /// </summary>
    internal sealed class Sender
    {
        private const double GatherMs = 2, CongestedRetryMs = 10;

        /// <summary>
        /// Received events are acknowledged on the next frame, or on one of their own after this share of the window.
        /// </summary>
        private const double EarlyAckShare = 1 / 32.0;
        private static readonly byte[] Ping = { (byte)Up.Ping }, Pong = { (byte)Up.Pong };
        private readonly Client client;
        private readonly Timer timer;
        private readonly Writer frame = new();
        private readonly RecordWriter records;
        private readonly List<byte[]> messages = new();

        /// <summary>Where the messages are that a congested socket has held back, by what each is about.</summary>
        private readonly Dictionary<object, int> heldBack = new();

        /// <summary>Events that the broker has not acknowledged, from firstSeq on.</summary>
        private readonly Queue<byte[]> events = new();

        /// <summary>When each mark came that has yet to be echoed.</summary>
        private readonly Queue<long> marksAtMs = new();
        private long firstSeq = 1, eventBytes, unackedBytes, echoedMarkAtMs;
        private bool hasBroadcast, isUrgent;

        public Sender(Client client)
        {
            this.client = client;
            timer = new Timer(client.Scheduler, FlushUnlessCongested);
            records = new RecordWriter(frame);
            States = new HeldStates(client);
        }

        public HeldStates States { get; }

        /// <summary>The number of the last delivery from the broker.</summary>
        public long Received { get; set; }

        /// <summary>
        /// Nothing is written meanwhile, which lets changes collapse to their latest value instead of queueing in the
        /// socket.
        /// </summary>
        public bool IsCongested => client.Connection.Attached?.BufferedBytes > client.Limits.CongestionBytes.Most;

        public void FlushSoon()
        {
            if (!timer.IsPending) timer.Start(GatherMs);
        }

        /// <summary>What is pending goes as soon as the broker's frame has been read.</summary>
        public void Hurry()
        {
            isUrgent = true;
            FlushSoon();
        }

        public void FlushIfUrgent()
        {
            if (isUrgent) FlushIfPending();
        }

        public void FlushIfPending()
        {
            if (timer.IsPending) FlushUnlessCongested();
        }

        /// <summary>
        /// On this connection only; without one, it is dropped. It takes the place of one about the same subject that
        /// is held back.
        /// </summary>
        public void Send(Writer message, object? subject = null) => Send(Checked(message), subject);

        public void KeepAlive(Up op)
        {
            Send(op == Up.Ping ? Ping : Pong, null);
            Hurry();
        }

        public void Publish(Envelope envelope)
        {
            var message = Checked(new Writer().Publish(firstSeq + events.Count, envelope));
            var window = client.Limits.EventWindowBytes;
            if (events.Count > 0 && eventBytes + message.Length > window.Most)
                throw window.Past("the size of unacknowledged events");
            events.Enqueue(message);
            eventBytes += message.Length;
            Send(message, null);
            hasBroadcast |= (envelope.Flags & Envelope.FollowsDeletes) != 0;
        }

        public void Acknowledged(long seq)
        {
            for (; firstSeq <= seq && events.Count > 0; firstSeq++) eventBytes -= events.Dequeue().Length;
        }

        public void NoteDelivery(long number, int bytes)
        {
            Received = number;
            // The envelope's other parts count against the broker's window too.
            unackedBytes += bytes + 64;
            if (unackedBytes > EarlyAckShare * client.Limits.EventWindowBytes.Most) Hurry();
        }

        /// <summary>Unless the mark is urgent, its echo waits for the next frame.</summary>
        public void NoteMark(bool isMarkUrgent)
        {
            marksAtMs.Enqueue((long)client.Scheduler.NowMs);
            if (isMarkUrgent) Hurry();
        }

        /// <summary>Starts a connection: all states, then the filters, then the events that the broker lacks.</summary>
        public void Announce(long lastSeq, Action announceFilters)
        {
            messages.Clear();
            heldBack.Clear();
            marksAtMs.Clear();
            unackedBytes = 0;
            States.Restart();
            announceFilters();
            Send(new Writer().Op(Up.Announced, Received));
            Acknowledged(lastSeq);
            var seq = firstSeq;
            foreach (var message in events)
            {
                if (message.Length <= client.Limits.WireDataBytes) Send(message, null);
                else
                {
                    // It was made for a broker with higher limits. An empty event takes its number, which must be
                    // acknowledged.
                    Send(new Writer().Publish(seq, new Envelope("", ValueMap.Empty, Array.Empty<byte>())));
                    client.Report(client.Limits.MaxDataBytes.Past("an event"));
                }
                seq++;
            }
            Hurry();
        }

        /// <summary>
        /// A frame has its states first, so a delete would overtake a broadcast that was made before it, and that may
        /// name the object.
        /// </summary>
        public void BeforeDelete()
        {
            if (hasBroadcast && !IsCongested) Flush();
        }

        public void Flush()
        {
            timer.Cancel();
            isUrgent = false;
            if (client.Connection.Attached == null) return;
            frame.Length = 0;
            if (States.HasChanges)
            {
                records.Begin();
                while (States.WriteNext(records))
                {
                    if (frame.Length <= client.Limits.FrameTargetBytes) continue;
                    records.End();
                    SendFrame();
                    records.Begin();
                }
                if (frame.Length == 1) frame.Length = 0;
                else records.End();
            }
            foreach (var message in messages)
            {
                if (frame.Length > client.Limits.FrameTargetBytes) SendFrame();
                frame.Raw(message);
            }
            messages.Clear();
            heldBack.Clear();
            if (unackedBytes > 0) frame.Op(Up.Ack, Received);
            (hasBroadcast, unackedBytes) = (false, 0);
            while (marksAtMs.TryDequeue(out var atMs))
            {
                frame.Echo(atMs - echoedMarkAtMs, (long)client.Scheduler.NowMs - atMs);
                echoedMarkAtMs = atMs;
            }
            SendFrame();
        }

        private byte[] Checked(Writer message) =>
            message.Length <= client.Limits.WireDataBytes ? message.ToArray()
                : throw client.Limits.MaxDataBytes.Past("the size of a message");

        private void Send(byte[] message, object? subject)
        {
            if (client.Connection.Attached == null) return;
            if (subject != null && heldBack.TryGetValue(subject, out var at)) messages[at] = message;
            else
            {
                if (subject != null && IsCongested) heldBack[subject] = messages.Count;
                messages.Add(message);
            }
            FlushSoon();
        }

        private void SendFrame()
        {
            if (frame.Length > 0) client.Connection.Send(frame.Written);
            frame.Length = 0;
        }

        private void FlushUnlessCongested()
        {
            if (IsCongested) timer.Start(CongestedRetryMs);
            else Flush();
        }
    }
}
