using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// The node's copy of what its broker has sent. A whole tick is applied before any watch hears of it, so a state
    /// that went and came back within it, or was only sent again, fires nothing but what really changed.
    /// </summary>
    internal sealed class Mirror : IRecordSink
    {
        private readonly Client client;
        private readonly List<Member> leaving = new(), entering = new();
        private readonly List<ReceivedState> dirty = new();
        private RecordReader records = new();
        private ReceivedState?[] slots = new ReceivedState?[16];

        /// <summary>Those of the last state that was opened, which the next may leave out.</summary>
        private ValueMap lastAttrs = ValueMap.Empty;

        public Mirror(Client client) => this.client = client;

        /// <summary>
        /// How long a state may take to reappear. A broker that has lost the session may be waiting for its publisher
        /// too.
        /// </summary>
        public double PatienceMs { get; private set; }
        private IEnumerable<Watcher> Watchers =>
            client.Registrations.Values.Where(each => each is Watcher).Cast<Watcher>();

        public void Restart(bool isResumed)
        {
            (records, slots, lastAttrs) = (new RecordReader(), new ReceivedState?[16], ValueMap.Empty);
            // A resumed session has nothing to wait for, unless it was cut off while it was still recovering from the
            // one before.
            if (!isResumed) PatienceMs = client.Welcome.GraceMs;
            else if (!Watchers.Any(watcher => watcher.Stale.Count > 0)) PatienceMs = 0;
        }

        public void Read(Reader reader, double sinceMs)
        {
            records.Read(reader, sinceMs, this);
            client.Events.PostTick(client.Time.TickMs, client.Time.SteadyMs());
            Dispatch();
        }

        /// <summary>The outage has lasted too long for anything that is held to be trusted, so it all leaves.</summary>
        public void Empty()
        {
            foreach (var member in Watchers.SelectMany(watcher => watcher.Members.Values))
                MarkLeaving(member, LeaveReason.Unreachable);
            Dispatch();
        }

        public void Move(int slot, in Step step)
        {
            var state = At(slot);
            state.Pose.X += step.X;
            state.Pose.Y += step.Y;
            state.Pose.Heading += step.Heading;
            state.Pose.Z += step.Z;
            MarkDirty(state);
        }

        public void Change(int slot, Change change)
        {
            var state = At(slot);
            client.Events.Weigh(state.Apply(change, client.Limits, client.Events));
            if (change.IsWhole || change.Fields.Count > 0) MarkChanged(state);
            else MarkDirty(state);
        }

        public void Open(int slot, string key, Peer from, long serial, Change change)
        {
            if (slot == slots.Length) Array.Resize(ref slots, 2 * slot);
            var state = slots[slot] = new ReceivedState(key, from, serial);
            Change(slot, change);
            if (change.HasSameAttrs) state.Attrs = lastAttrs;
            lastAttrs = state.Attrs;
        }

        public void Drop(int slot, LeaveReason reason) => slots[slot] = null;

        public void Incarnation(int slot, long incarnation) => At(slot).Incarnation = incarnation;

        public void Join(int slot, long watchId)
        {
            var state = At(slot);
            if (!client.Registrations.TryGetValue(watchId, out var registration) || !(registration is Watcher watcher))
                return;
            if (watcher.Members.TryGetValue(state.Key, out var old))
            {
                // A broker that has not heard that a publisher left it has older values than the node may have seen
                // elsewhere.
                if (state.From.NodeId == old.State.From.NodeId && state.Incarnation < old.State.Incarnation)
                    MarkLeaving(old, LeaveReason.Unreachable);
                else if (watcher.Continues(old.State, state))
                {
                    old.Unbind();
                    old.Bind(state);
                    old.Leaving = null;
                    watcher.Stale.Remove(old);
                    MarkChanged(state);
                    return;
                }
                else MarkLeaving(old, old.Leaving ?? LeaveReason.Destroyed);
            }
            entering.Add(watcher.Members[state.Key] = new Member(watcher, state));
        }

        public void Part(int slot, long watchId, LeaveReason reason)
        {
            for (var member = At(slot).FirstMember; member != null; member = member.Next)
                if (member.Watcher.Id == watchId) MarkLeaving(member, reason);
        }

        public void MarkChanged(ReceivedState state)
        {
            state.IsChanged = true;
            MarkDirty(state);
        }

        public void MarkLeaving(Member member, LeaveReason reason)
        {
            if (member.Leaving == null) leaving.Add(member);
            member.Leaving = reason;
        }

        /// <summary>Queues the leaves, the updates, and then the enters.</summary>
        public void Dispatch()
        {
            var events = client.Events;
            foreach (var member in leaving) member.Watcher.Leave(member);
            leaving.Clear();
            foreach (var state in dirty)
            {
                for (var member = state.FirstMember; member != null; member = member.Next)
                {
                    if (!member.HasEntered) continue;
                    if (state.IsChanged) member.Watcher.Show(member);
                    else events.PostMove(member, state.Pose);
                }
                state.IsDirty = state.IsChanged = false;
            }
            dirty.Clear();
            foreach (var member in entering)
                if (member.IsBound) member.Watcher.Show(member);
            entering.Clear();
        }

        private void MarkDirty(ReceivedState state)
        {
            if (state.IsDirty) return;
            state.IsDirty = true;
            dirty.Add(state);
        }

        private ReceivedState At(int slot) => slots[slot] ?? throw Check.Malformed("a record names an empty slot");
    }
}
