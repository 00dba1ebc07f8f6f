using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// One node's calls to one id: where the object is taken to be, the calls that wait to go there, and those on their
    /// way. A call that finds no object at its address has not run, so it waits again, and goes to whichever has the id
    /// by then.
    /// </summary>
    internal sealed class Route
    {
        /// <summary>
        /// Besides two round trips, how long a call may take to come back from an object that has ended.
        /// </summary>
        private const double ReturnMs = 1000;
        private const double ClaimPollMs = 10;
        private readonly CallsById context;
        private readonly Timer resume;

        /// <summary>
        /// Those that wait, in the order in which they were made; and those neither answered nor known to have run, as
        /// they were sent.
        /// </summary>
        private readonly LinkedList<RoutedCall> waiting = new(), inFlight = new();
        private (Location Location, double AskedMs)? located;

        /// <summary>It is stale if news has come meanwhile that its answer may not reflect.</summary>
        private (double AskedMs, bool IsStale)? lookup;
        private (CallAddress To, long Order)? lastSent;

        /// <summary>For how long lookups have been repeated in vain.</summary>
        private double unsettledMs;
        private long lookupCount, lastOrder;

        /// <summary>The last call that has run, or may have. No earlier one may be sent again.</summary>
        private long ranOrder;

        public Route(CallsById context, string id)
        {
            (this.context, Id) = (context, id);
            resume = new Timer(Client.Scheduler, () => Advance());
        }

        public string Id { get; }
        public bool IsIdle => waiting.Count + inFlight.Count == 0 && lookup == null && AgeShare >= 1;
        private Client Client => context.Client;
        private double NowMs => Client.Scheduler.NowMs;

        /// <summary>How much of its time the located address has had.</summary>
        private double AgeShare => located == null || !Client.IsConnected
            ? double.PositiveInfinity
            : (NowMs - located.Value.AskedMs) / Math.Max(1, context.AddressKeptMs);

        public void Add(CallContent content, double timeoutMs, CallDone? done)
        {
            Enqueue(new RoutedCall(++lastOrder, content, done, NowMs + timeoutMs));
            if (waiting.Count == 1) Advance();
        }

        public void ForgetLocation()
        {
            located = null;
            if (lookup != null) lookup = (lookup.Value.AskedMs, true);
        }

        public void LookupBegan()
        {
            lookup = (NowMs, false);
            lookupCount++;
        }

        /// <summary>The answer is a list for an address, null for no such object, and false for "ask again".</summary>
        public void LookupEnded(Value answer, EarshotException? error)
        {
            var (askedMs, isStale) = lookup ?? (0, true);
            (lookup, located) = (null, null);
            if (error != null || answer == Value.Null)
            {
                // A call that was made after the question may be for an object that was made after the answer.
                while (waiting.First?.Value.LookupsBefore < lookupCount) Fail(waiting.First.Value, error ?? NotFound());
                Advance();
            }
            else if (answer.Kind != ValueKind.List || isStale) AskAgain();
            else
            {
                var address = new CallAddress(answer[1].ToString(), answer[2].Whole, answer[3].ToString(),
                    answer[4].Whole, answer[5].TextOrNull);
                located = (new Location(address, answer[0].ToString()), askedMs);
                Advance(located.Value.Location);
            }
        }

        public void FailWaiting(EarshotException error)
        {
            resume.Cancel();
            while (waiting.First != null) Fail(waiting.First.Value, error);
        }

        /// <summary>
        /// Sends all that may go now. What has just been located serves however long its lookup has taken.
        /// </summary>
        private void Advance(Location? justLocated = null)
        {
            resume.Cancel();
            while (waiting.First?.Value is RoutedCall call && Locate(justLocated) is Location location)
            {
                var to = location.Address;
                var waitMs = ReturnsDueMs(call, to);
                if (waitMs > 0) resume.Start(waitMs);
                // The journal would send it to a newer object, past the calls that are coming back from this one.
                else if (to.IsRebornAt(context.Calls.Journal.See(to) ?? to)) AskAgain();
                else if (call.Order <= ranOrder)
                    Fail(call, new EarshotException("refused",
                    "later calls have run before this one found the object"));
                else if (!to.IsSameAs(call.SentTo)) Send(call, location);
                // Brokers may have yet to hear that it has gone. It is not sent there again: an old node may have run
                // it.
                else if (unsettledMs < ReturnMs) AskAgain();
                else Fail(call, NotFound());
                if (resume.IsPending) return;
            }
        }

        /// <summary>
        /// With no location, it sees to it that Advance runs again. An address that is in use is renewed ahead of time.
        /// </summary>
        private Location? Locate(Location? justLocated)
        {
            if (context.FindOwn(Id) is var (own, isGranted))
            {
                if (!isGranted) resume.Start(ClaimPollMs);
                return isGranted ? own : null;
            }
            if (justLocated != null) return justLocated;
            var share = AgeShare;
            if (share > 0.5 && lookup == null)
            {
                lookup = (NowMs, false);
                context.LookUp(this);
            }
            return share < 1 ? located?.Location : null;
        }

        private void AskAgain()
        {
            located = null;
            if (waiting.Count == 0) return;
            var delayMs = Math.Min(250, 10 + unsettledMs);
            if (unsettledMs >= 2 * Client.Welcome.GraceMs + 10_000)
                FailWaiting(new EarshotException("unreachable", $"brokers cannot tell where {Check.Show(Id)} is"));
            else
            {
                unsettledMs += delayMs;
                resume.Start(delayMs);
            }
        }

        /// <summary>
        /// How long to wait for calls that may yet come back, and would then have to go before this one or keep it from
        /// going. While an object only changes owner, none comes back, and its next owner keeps the order.
        /// </summary>
        private double ReturnsDueMs(RoutedCall call, CallAddress to)
        {
            if (lastSent is var (last, order) && last.Lineage == to.Lineage && !last.IsRebornAt(to)
                && order < call.Order) return 0;
            if (inFlight.Last == null) return 0;
            var waitMs = Math.Max(inFlight.Last.Value.SentMs, context.AttachedMs) + ReturnMs + 2 * Client.RttMs - NowMs;
            if (waitMs > 0) return waitMs;
            // Those that went where this one has missed cannot have run after it.
            foreach (var other in inFlight)
                if (call.SentTo?.IsSameAs(other.SentTo) != true) ranOrder = Math.Max(ranOrder, other.Order);
            inFlight.Clear();
            return 0;
        }

        private void Send(RoutedCall call, Location location)
        {
            var (to, hasMissed) = (location.Address, false);
            var request = new CallRequest(to, location.Type, call.Content) { IsSend = call.Done == null };
            request.Missed = () =>
            {
                hasMissed = true;
                Land(call, true);
                if (to.IsSameAs(located?.Location.Address)) located = null;
                Enqueue(call);
                resume.StartWithin(0);
            };
            var timeoutMs = request.IsSend ? 2 * context.Calls.TransitMs
                : Math.Max(0, Numbers.Round(call.DeadlineMs - NowMs));
            try
            {
                context.Calls.Call(request, timeoutMs, (result, error) =>
                {
                    if (hasMissed) return;
                    Land(call, error == null);
                    if (error == null) ranOrder = Math.Max(ranOrder, call.Order);
                    if (resume.IsPending && inFlight.Count == 0) resume.StartWithin(0);
                    call.Done?.Invoke(result, error);
                });
            }
            catch (EarshotException error)
            {
                Fail(call, error);
                return;
            }
            Dequeue(call);
            (call.SentTo, call.SentMs, lastSent) = (to, NowMs, (to, call.Order));
            inFlight.AddLast(call.Place);
        }

        /// <summary>
        /// If the call has been answered, those that went the same way before it, and have not come back, have run.
        /// </summary>
        private void Land(RoutedCall call, bool isAnswered)
        {
            if (call.Place.List != inFlight) return;
            for (var place = inFlight.First; isAnswered && place != call.Place;)
            {
                var earlier = place.Value;
                place = place.Next;
                if (!call.SentTo!.IsSameAs(earlier.SentTo)) continue;
                inFlight.Remove(earlier.Place);
                ranOrder = Math.Max(ranOrder, earlier.Order);
            }
            inFlight.Remove(call.Place);
        }

        private void Enqueue(RoutedCall call)
        {
            var before = waiting.Last;
            while (before?.Value.Order > call.Order) before = before.Previous;
            if (before == null) waiting.AddFirst(call.Place);
            else waiting.AddAfter(before, call.Place);
            call.LookupsBefore = lookupCount;
            context.WaitingBytes += call.Content.Bytes;
            if (call.Done == null) return;
            call.Deadline = Client.Scheduler.After(call.DeadlineMs - NowMs, () =>
                Fail(call, new EarshotException("unreachable",
                    $"the call {Check.Show(call.Content.Name)} has not run: {Check.Show(Id)} was not located in time")));
        }

        private void Dequeue(RoutedCall call)
        {
            waiting.Remove(call.Place);
            context.WaitingBytes -= call.Content.Bytes;
            if (waiting.Count == 0) unsettledMs = 0;
            call.Deadline?.Cancel();
        }

        /// <summary>
        /// Like a replica's, a send to an object that has gone, or from a node that has closed, is dropped without a
        /// word.
        /// </summary>
        private void Fail(RoutedCall call, EarshotException error)
        {
            Dequeue(call);
            if (call.Done != null) call.Done(Value.Absent, error);
            else if (error.Code is not ("not-found" or "closed") && !Client.Root.IsClosed) Client.Report(error);
        }

        private EarshotException NotFound() => new("not-found", $"no object has the id {Check.Show(Id)}");

        private sealed class RoutedCall
        {
            public RoutedCall(long order, CallContent content, CallDone? done, double deadlineMs) =>
                (Order, Content, Done, DeadlineMs, Place) =
                    (order, content, done, deadlineMs, new LinkedListNode<RoutedCall>(this));

            /// <summary>Its number among the route's calls, from 1.</summary>
            public long Order { get; }
            public CallContent Content { get; }

            /// <summary>A send has none, and no deadline.</summary>
            public CallDone? Done { get; }
            public double DeadlineMs { get; }
            public LinkedListNode<RoutedCall> Place { get; }
            public Timer? Deadline { get; set; }

            /// <summary>How many lookups had begun when it was queued.</summary>
            public long LookupsBefore { get; set; }
            public CallAddress? SentTo { get; set; }
            public double SentMs { get; set; }
        }
    }
}
