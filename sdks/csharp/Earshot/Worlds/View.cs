using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>An area of interest: the objects near a point or another object, kept up to date.</summary>
    public sealed class View : IWatchObserver
    {
        private readonly Dictionary<string, Replica> objects = new();
        private readonly ViewWatches watches;
        private readonly bool followsList;
        private readonly Outcome ready;

        /// <summary>
        /// Replicas that no watch holds. In one tick leaves come before enters, so each waits to see whether another
        /// watch takes it.
        /// </summary>
        private readonly Dictionary<Replica, LeaveReason> leaving = new();

        /// <summary>The last broadcast, which several watches may hear.</summary>
        private Envelope? lastHeard;

        /// <summary>
        /// One outcome for all the updates of an outage or of congestion, which may be made at every frame for hours.
        /// </summary>
        private Outcome? afterOutage;
        private bool isClosed;

        internal View(World world, ViewOptions options)
        {
            (World, followsList) = (world, options.FollowAll != null);
            watches = new ViewWatches(
                world.Scope,
                followsList,
                spec => new Watcher(world.Scope, spec, this) { OnEvent = Hear, Succeeds = CallAddress.Succeeds },
                watcher => Client.Events.Post(() => Release(watcher)));
            watches.Update(options.SpecsOf(world.Topic, world.Units, Client.Limits));
            world.Views.Add(this);
            EndWhenInForce(ready = new Outcome(Client.Events));
        }

        public event Action<Replica>? Entered;
        public event Action<Replica, Changed>? Updated;
        public event Action<Replica, LeaveReason>? Left;
        public event Action<Broadcast>? Broadcast;

        /// <summary>By id, this node's own objects included.</summary>
        public IReadOnlyDictionary<string, Replica> Objects => objects;

        /// <summary>Ends in Poll, once all that was in view when it was opened has entered.</summary>
        public Task Ready => ready.Task;
        internal World World { get; }
        internal Pace? Pace => watches.Pace;
        internal Dictionary<string, Replica>.ValueCollection Replicas => objects.Values;
        private Client Client => World.Client;

        /// <summary>
        /// Replaces all options. The task, which need not be awaited, is as Ready. Bad options throw at once.
        /// </summary>
        public Task UpdateAsync(ViewOptions options)
        {
            lock (Client.Gate)
            {
                World.Scope.CheckOpen();
                if (isClosed) throw new EarshotException("closed", "the view is closed");
                if (options.FollowAll != null && !followsList)
                    throw Check.Invalid("view.FollowAll", "only a view that was opened with a list can follow one");
                watches.Update(options.SpecsOf(World.Topic, World.Units, Client.Limits));
                if (afterOutage != null) return afterOutage.Task;
                var outcome = new Outcome(Client.Events);
                if (Client.IsConnected && !Client.Sender.IsCongested) EndWhenInForce(outcome);
                else
                {
                    afterOutage = outcome;
                    Client.Flush(true, _ =>
                    {
                        afterOutage = null;
                        EndWhenInForce(outcome);
                    });
                }
                return outcome.Task;
            }
        }

        /// <summary>Empties Objects at once, and fires nothing more.</summary>
        public Task CloseAsync()
        {
            Close();
            return Client.FlushAfterClose();
        }

        internal void Close()
        {
            isClosed = true;
            World.Views.Remove(this);
            lock (Client.Gate) watches.Close();
            foreach (var replica in objects.Values) replica.MarkLeft(LeaveReason.OutOfView);
            objects.Clear();
            leaving.Clear();
        }

        internal void TellUpdated(Replica replica, Changed changed) => Updated?.Invoke(replica, changed);

        internal void TellMoved(Replica replica) => Updated?.Invoke(replica, Changed.OnlyPose);

        void IWatchObserver.Enter(Member member, Seen state)
        {
            if (objects.TryGetValue(state.Key, out var known))
            {
                if (known.IsSameObjectAs(state))
                {
                    leaving.Remove(known);
                    known.AddHolder(member);
                    known.Take(state);
                    return;
                }
                Remove(known, leaving.TryGetValue(known, out var reason) ? reason : LeaveReason.Destroyed);
            }
            if (isClosed) return;
            var replica = objects[state.Key] = new Replica(this, state);
            replica.AddHolder(member);
            Entered?.Invoke(replica);
        }

        void IWatchObserver.Update(Member member, Seen state) => (member.Handle as Replica)?.Take(state);

        void IWatchObserver.Leave(Member member, LeaveReason reason) => LetGo(member, reason);

        private void LetGo(Member member, LeaveReason reason)
        {
            if (!(member.Handle is Replica replica) || replica.HasLeft) return;
            replica.RemoveHolder(member);
            if (!followsList || reason == LeaveReason.Destroyed) Remove(replica, reason);
            else if (replica.Holders.Length == 0)
            {
                if (leaving.Count == 0) lock (Client.Gate) Client.Events.Post(RemoveLeaving);
                leaving[replica] = reason;
            }
        }

        /// <summary>The view no longer follows that watch's centre.</summary>
        private void Release(Watcher watcher)
        {
            foreach (var member in objects.Values.SelectMany(replica => replica.Holders)
                .Where(each => each.Watcher == watcher).ToList())
                LetGo(member, LeaveReason.OutOfView);
        }

        private void RemoveLeaving()
        {
            foreach (var (replica, reason) in leaving.ToList()) Remove(replica, reason);
        }

        private void Remove(Replica replica, LeaveReason reason)
        {
            leaving.Remove(replica);
            if (replica.HasLeft) return;
            replica.MarkLeft(reason);
            objects.Remove(replica.Id);
            Client.Events.Guard(() => Left?.Invoke(replica, reason));
        }

        private void EndWhenInForce(Outcome outcome) => watches.InForce(error =>
        {
            if (followsList) Client.Events.Post(RemoveLeaving);
            outcome.End(error);
        });

        private void Hear(Envelope envelope)
        {
            if (envelope == lastHeard) return;
            var broadcast = new Broadcast(lastHeard = envelope);
            Client.Events.Post(() =>
            {
                if (!isClosed) Broadcast?.Invoke(broadcast);
            }, envelope.Data.Length);
        }
    }
}
