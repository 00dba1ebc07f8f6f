using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// Keeps the calls to objects that must survive, so that the object's next owner can be sent what it lacks. While
    /// its last calls are not known to be safe, the caller polls the owner. The receipt says either that the standby
    /// has them all, or which was the last to run. A poll that gets no receipt is repeated to all hosts, so a caller
    /// finds an adopter even with no view of the object.
    /// </summary>
    internal sealed class CallJournal
    {
        private const double PollMs = 500;
        private static readonly ValueMap PollAttrs = new ValueMap { ["poll"] = true }.Freeze();
        private readonly Scope scope;
        private readonly string world;
        private readonly Func<long, bool> isAwaited;
        private readonly Timer reviews;

        /// <summary>By lineage.</summary>
        private readonly Dictionary<string, ObjectCalls> objects = new();

        public CallJournal(Scope scope, string world, Func<long, bool> isAwaited)
        {
            (this.scope, this.world, this.isAwaited) = (scope, world, isAwaited);
            reviews = new Timer(Client.Scheduler, Review);
            scope.Closed += _ => objects.Clear();
        }

        private Client Client => scope.Client;
        private double NowMs => Client.Scheduler.NowMs;

        /// <summary>
        /// Takes note of where an object is. If calls to it are kept, it returns the newest address that is known.
        /// </summary>
        public CallAddress? See(CallAddress address)
        {
            if (!objects.TryGetValue(address.Lineage, out var kept)) return null;
            // Both sides of a partition may reach one generation.
            if (address.Generation < kept.To.Generation + (address.Owner == kept.To.Owner ? 1 : 0)) return kept.To;
            var isNewHistory = address.History != kept.To.History;
            kept.MoveTo(address);
            // An owner that has no history would run a call again, whatever its handler.
            if (address.History == null) objects.Remove(address.Lineage);
            else if (isNewHistory)
            {
                (kept.SafeSeq, kept.IsSilent) = (0, false);
                Poll(kept);
            }
            return address;
        }

        public long? LastSeq(string lineage) =>
            objects.TryGetValue(lineage, out var kept) ? kept.Calls.LastOrDefault()?.Seq : null;

        /// <summary>A call has been sent for the first time.</summary>
        public void Keep(CallAddress to, CallRequest request, long replyId, long seq)
        {
            if (scope.IsClosed) return;
            if (!objects.TryGetValue(to.Lineage, out var kept)) objects[to.Lineage] = kept = new ObjectCalls(to);
            kept.Calls.Add(
                new SentCall(request, replyId, seq, NowMs) { History = to.History, Session = Client.Welcome.Session });
            reviews.StartWithin(PollMs);
        }

        /// <summary>
        /// The caller has been told that this call did not run, so no copy of the object that lives on may be sent it.
        /// </summary>
        public void Forget(string lineage, long replyId)
        {
            if (objects.TryGetValue(lineage, out var kept)) kept.Calls.RemoveAll(call => call.ReplyId == replyId);
        }

        public void Receipt(string owner, Value items)
        {
            var address =
                new CallAddress(owner, items[3].Whole, items[2].ToString(), items[4].Whole, items[5].TextOrNull);
            var (ranSeq, polledSeq, polledMs) = (items[6].Whole, items[7].Whole, items[8].Or(0));
            // An earlier owner may be all that is left. But its word that calls are safe says nothing of a later one.
            if (!objects.TryGetValue(address.Lineage, out var kept)
                || (address.Generation < kept.To.Generation && ranSeq >= polledSeq)) return;
            kept.MoveTo(address);
            // What was safe with one owner may be missing at the next. Polls then go on until that one has it too.
            (kept.SafeSeq, kept.IsSilent) = (ranSeq >= polledSeq ? polledSeq : Math.Min(kept.SafeSeq, ranSeq), false);
            // The poll may be about calls that have since been refused, and then says nothing of later ones.
            if (polledMs <= kept.ResentMs || !kept.Calls.Any(call => call.Seq > ranSeq && call.Seq <= polledSeq))
                return;
            kept.ResentMs = NowMs;
            Resend(kept, call => call.Seq > ranSeq);
        }

        /// <summary>
        /// Calls that were not granted come back with no history. They are forgotten, and the owner must not wait for
        /// them. Nothing is proved of a call that is older than the owner's session: an earlier one may have had it.
        /// </summary>
        public void Returned(Value items)
        {
            var (history, sinceMs) = (items[2].TextOrNull, NowMs - items[4].Or(double.PositiveInfinity));
            var seqs = new HashSet<long>(items[3].Items.Select(seq => seq.Whole));
            foreach (var kept in objects.Values)
            {
                foreach (var call in kept.Calls.Where(each => seqs.Contains(each.Seq)))
                    call.IsReturned |= call.History == history && call.Session == Client.Welcome.Session
                        && call.AtMs > sinceMs;
                if (history != null) Resend(kept, call => call.IsReturned && call.History != kept.To.History);
                else if (kept.Calls.RemoveAll(call => seqs.Contains(call.Seq)) > 0) Poll(kept);
            }
        }

        private void Resend(ObjectCalls kept, Func<SentCall, bool> isWanted) => Check.UnlessAtLimit(() =>
        {
            for (var at = 0; at < kept.Calls.Count; at++)
                if (isWanted(kept.Calls[at])) Publish(kept.To, kept.Calls[at], at > 0 ? kept.Calls[at - 1].Seq : 0);
        });

        private void Publish(CallAddress to, SentCall call, long afterSeq)
        {
            var isRepeat = !call.IsReturned || call.History == to.History;
            var items = call.Request.Items(to, call.ReplyId, call.Seq, afterSeq);
            items.AddRange(new Value[] { isRepeat ? call.History : to.History, isRepeat });
            scope.Publish(
                new Envelope(CallType.TopicOf(to.Owner, world), ValueMap.Empty, Packer.Pack(items.ToArray())));
            call.Request.IsRepeated |= isRepeat;
            call.IsReturned = false;
            if (!isRepeat) call.History = to.History;
            if (call.History == to.History) call.Session = isRepeat ? null : Client.Welcome.Session;
        }

        private void Poll(ObjectCalls kept)
        {
            var seq = kept.Calls.LastOrDefault()?.Seq ?? 0;
            if (seq <= kept.SafeSeq || !Client.IsConnected) return;
            var awaitedSeq = kept.Calls.Find(call => call.ReplyId > 0 && isAwaited(call.ReplyId))?.Seq ?? seq + 1;
            var topic = kept.IsSilent ? $"$call:{world}" : CallType.TopicOf(kept.To.Owner, world);
            var data = Packer.PackList(CallType.Poll, 0, kept.To.Lineage, seq, awaitedSeq, NowMs);
            kept.IsSilent = true;
            Check.UnlessAtLimit(() => scope.Publish(new Envelope(topic, PollAttrs, data)));
        }

        /// <summary>
        /// Past an eighth of the event window, calls that are safe are forgotten; past half of it, the oldest of the
        /// others too.
        /// </summary>
        private void Review()
        {
            // Time enough for several adoptions.
            var oldMs = NowMs - Math.Max(4 * Client.Welcome.GraceMs, 30_000);
            double share = 0;
            foreach (var (lineage, kept) in objects.ToList())
            {
                var at = kept.Calls.Count;
                for (; at > 0; at--)
                {
                    var call = kept.Calls[at - 1];
                    var next = share + call.Request.Content.Bytes / Client.Limits.EventWindowBytes.Most;
                    if (call.AtMs < oldMs || next > (call.Seq > kept.SafeSeq ? 0.5 : 0.125)) break;
                    share = next;
                }
                kept.Calls.RemoveRange(0, at);
                if (kept.Calls.Count > 0) Poll(kept);
                else objects.Remove(lineage);
            }
            if (objects.Count > 0) reviews.Start(PollMs);
        }

        private sealed class SentCall
        {
            public SentCall(CallRequest request, long replyId, long seq, double atMs) =>
                (Request, ReplyId, Seq, AtMs) = (request, replyId, seq, atMs);

            public CallRequest Request { get; }
            public long ReplyId { get; }
            public long Seq { get; }
            public double AtMs { get; }

            /// <summary>The history for which it was made.</summary>
            public string? History { get; set; }

            /// <summary>
            /// The session in which it was sent, while that is its only copy that could run. A later session may repeat
            /// events.
            /// </summary>
            public string? Session { get; set; }

            /// <summary>Its only copy has come back, so it has not run.</summary>
            public bool IsReturned { get; set; }
        }

        private sealed class ObjectCalls
        {
            public ObjectCalls(CallAddress to) => To = to;

            public CallAddress To { get; private set; }

            /// <summary>
            /// Oldest first. Even those that are safe are kept, since the side of a partition that has them may lose.
            /// </summary>
            public List<SentCall> Calls { get; } = new();

            /// <summary>The last seq that a standby is known to have.</summary>
            public long SafeSeq { get; set; }

            /// <summary>
            /// Receipts for polls that were made by then do not reflect the calls that were sent again.
            /// </summary>
            public double ResentMs { get; set; }

            /// <summary>The last poll has had no receipt.</summary>
            public bool IsSilent { get; set; }

            /// <summary>
            /// An object that has been made again cannot tell which calls it has had before, so it gets only those that
            /// never ran.
            /// </summary>
            public void MoveTo(CallAddress next)
            {
                if (To.IsRebornAt(next)) Calls.RemoveAll(call => !call.IsReturned);
                To = next;
            }
        }
    }
}
