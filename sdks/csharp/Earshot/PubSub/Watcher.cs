using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>Hears a watch, in Poll. Moves go straight to the handle that Enter gives the member.</summary>
    internal interface IWatchObserver
    {
        void Enter(Member member, Seen state);

        /// <summary>The state may have changed.</summary>
        void Update(Member member, Seen state);
        void Leave(Member member, LeaveReason reason);
    }

    /// <summary>A watch, as the node keeps it: its members, and their recovery after a lost connection.</summary>
    internal sealed class Watcher : Registration
    {
        /// <summary>
        /// After a reconnect, the broker is asked what became of the keys that were held, up to this much text.
        /// </summary>
        private const int MaxHeldLength = 1 << 15;
        private const double LookupMs = 250;
        private readonly IWatchObserver observer;
        private readonly Timer patience;

        /// <summary>Where the followed state was last, so that a new session can stay put there too.</summary>
        private (string Key, double X, double Y)? rest;

        /// <summary>The revision whose confirmation means that the broker has sent all that it has.</summary>
        private long recoveredAt;
        private double patientUntilMs;
        private bool mustRepick, isAsking;

        public Watcher(Scope scope, WatchSpec spec, IWatchObserver observer) : base(scope)
        {
            (Spec, this.observer) = (spec, observer);
            patience = new Timer(Client.Scheduler, AskAboutStale);
            Update(spec);
        }

        public WatchSpec Spec { get; private set; }
        public Dictionary<string, Member> Members { get; } = new();

        /// <summary>
        /// Members from an earlier connection that the broker has not sent again, with the reason if it is known.
        /// </summary>
        public Dictionary<Member, LeaveReason?> Stale { get; } = new();

        /// <summary>
        /// These run under the node's lock: for an event in the watch's area, and to ask whether a state goes on from
        /// another.
        /// </summary>
        public Action<Envelope>? OnEvent { get; set; }
        public Func<ReceivedState, ReceivedState, bool>? Succeeds { get; set; }

        public void Update(WatchSpec spec)
        {
            Send((writer, revision) =>
            {
                if (spec.Globe != null && double.IsInfinity(Client.Limits.MaxPolygonPositions.Most))
                    throw new EarshotException("not-supported", "the broker is too old for the globe");
                writer.Watch(Id, revision, rest is var (key, x, y) && key == spec.Follow ? spec.At(x, y) : spec);
            });
            mustRepick |= spec.Props == null || Spec.Props == null ? spec.Props != Spec.Props
                : !spec.Props.SequenceEqual(Spec.Props);
            if (spec.Follow != Spec.Follow) rest = null;
            Spec = spec;
        }

        public override void Hear(Envelope envelope) => OnEvent?.Invoke(envelope);

        /// <summary>Whether the next is the same state as the last: sent again, or gone on at another node.</summary>
        public bool Continues(ReceivedState last, ReceivedState next) =>
            (last.Serial == next.Serial && last.From.NodeId == next.From.NodeId)
                || Succeeds?.Invoke(last, next) == true;

        /// <summary>Queues the member's enter or update.</summary>
        public void Show(Member member)
        {
            var state = new Seen(member.State,
                Spec.Props == null ? member.State.Data : member.State.Data.Only(Spec.Props));
            if (member.HasEntered) Client.Events.Post(() => observer.Update(member, state));
            else Client.Events.Post(() => observer.Enter(member, state));
            (member.HasEntered, member.MoveNumber) = (true, -1);
        }

        public void Leave(Member member)
        {
            if (!(member.Leaving is LeaveReason reason)) return;
            member.Leaving = null;
            member.Unbind();
            Stale.Remove(member);
            if (Members.TryGetValue(member.State.Key, out var listed) && listed == member)
                Members.Remove(member.State.Key);
            if (member.HasEntered) Client.Events.Post(() => observer.Leave(member, reason));
        }

        public override void Announce()
        {
            // The followed state may be failing over too, and until it has, the new broker would not know where to
            // look.
            if (Spec.Follow != null && Spec.Axes is var (xName, yName)
                && Members.TryGetValue(Spec.Follow, out var followed))
            {
                var state = followed.State;
                NoteRest(state.Key, state.Pose.NumberOf(xName, state.Attrs), state.Pose.NumberOf(yName, state.Attrs));
            }
            base.Announce();
            patience.Cancel();
            recoveredAt = Revision;
            foreach (var member in Members.Values) Stale.TryAdd(member, null);
            if (Stale.Count > 0) Client.Sender.Send(new Writer().Held(Id, SomeStale(1).ConvertAll(state => state.Key)));
        }

        public void NoteRest(string key, double x, double y)
        {
            if (double.IsFinite(x + y)) rest = (key, x, y);
        }

        public void NoteTombstone(string key, LeaveReason reason)
        {
            if (!Members.TryGetValue(key, out var member) || !Stale.ContainsKey(member)) return;
            Stale[member] = reason;
            if (recoveredAt > 0) return;
            Client.Mirror.MarkLeaving(member, reason);
            Client.Mirror.Dispatch();
        }

        public override void Confirm(long revision)
        {
            var mirror = Client.Mirror;
            if (mustRepick)
            {
                mustRepick = revision < Revision;
                foreach (var member in Members.Values) mirror.MarkChanged(member.State);
            }
            if (recoveredAt > 0 && revision >= recoveredAt)
            {
                (recoveredAt, isAsking, patientUntilMs) = (0, false, Client.Scheduler.NowMs + mirror.PatienceMs);
                if (mirror.PatienceMs == 0) DropStale(LeaveReason.OutOfView);
                else AskAboutStale();
            }
            mirror.Dispatch();
            base.Confirm(revision);
        }

        public override void End(EarshotException? error)
        {
            patience.Cancel();
            foreach (var member in Members.Values) member.Unbind();
            Members.Clear();
            Stale.Clear();
            base.End(error);
        }

        /// <summary>
        /// Their publishers may still be on the way to a broker, so each stays until the cluster knows better.
        /// </summary>
        private void AskAboutStale()
        {
            if (Stale.Count == 0 || Client.Scheduler.NowMs >= patientUntilMs)
            {
                DropStale(LeaveReason.Unreachable);
                return;
            }
            patience.Start(LookupMs);
            // A question may be large, and on a slow link the next would only queue behind it.
            if (isAsking) return;
            Client.Sender.Send(new Writer()
                .Lookup(Id, SomeStale(8).ConvertAll(state => (state.Key, state.From.NodeId, state.Serial))));
            isAsking = true;
            Client.Flush(false, _ => isAsking = false);
        }

        private List<ReceivedState> SomeStale(int overhead)
        {
            var room = Math.Min(MaxHeldLength, Client.Limits.MaxDataBytes.Most / 4);
            return Stale.Keys.Select(member => member.State)
                .TakeWhile((state, index) =>
                    (room -= state.Key.Length + overhead) > 0 && index < Client.Limits.MaxStates.Most).ToList();
        }

        private void DropStale(LeaveReason otherwise)
        {
            foreach (var (member, reason) in Stale) Client.Mirror.MarkLeaving(member, reason ?? otherwise);
            Client.Mirror.Dispatch();
        }
    }
}
