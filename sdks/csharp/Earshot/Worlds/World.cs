using System;
using System.Collections.Generic;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>A space of objects that nodes share.</summary>
    public sealed class World
    {
        private readonly CallsById byId;
        private Action? replaced;
        private Action<EarshotException>? refused;

        /// <summary>
        /// Why the node is no longer a player, while no listener has heard. It can be known before JoinAsync has
        /// returned.
        /// </summary>
        private (bool IsSet, EarshotException? Refusal) untold;

        internal World(JoinedWorlds worlds, Membership membership, Value settings, WorldMap? map, string role)
        {
            (Membership, Map, Engine, Precision) =
                (membership, map, settings["engine"].ToString(), settings["precision"].Or(0));
            (Units, Topic) = (new Units(Precision), $"$objects:{Name}");
            (Calls, Answers) = (new Calls(Scope, Name), new Answers(Scope, Name));
            byId = new CallsById(Scope, Name, Calls, id =>
                OwnMasters.TryGetValue(id, out var master) ? master.Whereabouts : null);
            Inbox = new EventRegistration(Scope, CallType.TopicOf(Client.Welcome.NodeId, Name), Filter.All, Receive);
            Presence = new Presence(Scope, Name, role);
            Notices = new Notices(worlds, this);
            membership.UsesChanged += NoteRewinding;
            NoteRewinding();
            Scope.Closed += _ => Client.Events.Post(() =>
            {
                if (Membership.Reason != CloseReason.Closed) CloseViews();
                Closed?.Invoke(Membership.Reason);
            });
        }

        /// <summary>The node is no longer in the world, and its masters there are gone.</summary>
        public event Action<CloseReason>? Closed;

        /// <summary>The same user has logged in elsewhere, and this node is now a spectator.</summary>
        public event Action Replaced
        {
            add => Listen(() => replaced += value);
            remove => replaced -= value;
        }

        /// <summary>
        /// The player gets no character, and is now a spectator. With no listener, this is the node's Error.
        /// </summary>
        public event Action<EarshotException> Refused
        {
            add => Listen(() => refused += value);
            remove => refused -= value;
        }

        public string Name => Membership.World;
        public string Engine { get; }

        /// <summary>Replicas' positions are multiples of this.</summary>
        public double Precision { get; }

        /// <summary>Null on open ground.</summary>
        public WorldMap? Map { get; }

        /// <summary>This node's masters, by id.</summary>
        public IReadOnlyDictionary<string, Master> Masters => OwnMasters;

        internal Membership Membership { get; }
        internal Scope Scope => Membership.Scope;
        internal Client Client => Scope.Client;
        internal string Topic { get; }
        internal Units Units { get; }
        internal Calls Calls { get; }
        internal Answers Answers { get; }
        internal Registration Inbox { get; }
        internal Presence Presence { get; }
        internal Notices Notices { get; }
        internal DrawnTimes Drawn { get; } = new();
        internal List<View> Views { get; } = new();
        internal Dictionary<string, Master> OwnMasters { get; } = new();

        /// <summary>
        /// The brokers' clock, in milliseconds since 1970, as near as this node can tell. It never goes back.
        /// </summary>
        public double Now()
        {
            lock (Client.Gate) return Client.Time.NowMs();
        }

        public View View(ViewOptions options)
        {
            lock (Client.Gate) return new View(Open(), options);
        }

        public Master Spawn(SpawnOptions options)
        {
            lock (Client.Gate) return new Master(Open(), options);
        }

        /// <summary>
        /// Answers calls and sends of this name to this node's masters of one type, in Poll. A later handler replaces
        /// an earlier one.
        /// </summary>
        public void Handle(string type, string name, Func<Master, Value, Peer, Value> handler) =>
            Answers.Handle(type, name, (master, args, caller) => Task.FromResult(handler(master, args, caller)));

        /// <summary>The same, for a handler that awaits.</summary>
        public void Handle(string type, string name, Func<Master, Value, Peer, Task<Value>> handler) =>
            Answers.Handle(type, name, handler);

        /// <summary>
        /// Calls the object with this id, which need not be in any view. Ends in Poll, and fails with "not-found" if
        /// there is none.
        /// </summary>
        public Task<Value> CallAsync(string id, string name, Value args = default,
            double timeoutMs = CallContent.DefaultTimeoutMs) =>
            Calls.Await(timeoutMs, done => byId.Call(id, new CallContent(name, args, Client.Limits), timeoutMs, done));

        /// <summary>As CallAsync, with no answer. If there is no such object, nothing happens.</summary>
        public void Send(string id, string name, Value args = default)
        {
            lock (Client.Gate) Open().byId.Call(id, new CallContent(name, args, Client.Limits), 0, null);
        }

        /// <summary>Fires Broadcast on every view over the point.</summary>
        public void Broadcast(string name, double x, double y, Value data = default, BroadcastOptions? options = null)
        {
            var (checkedName, packed) =
                (Check.Name(name, "name", Client.Limits), Packer.PackChecked(data, "data", Client.Limits));
            lock (Client.Gate)
                Open().Scope.Publish(Earshot.Broadcast.EventOf(Topic, Units, checkedName, x, y, packed,
                options ?? new BroadcastOptions()));
        }

        /// <summary>
        /// The first wall of the map, or of an object in a view, between two points. The wall of the object "ignored"
        /// does not count.
        /// </summary>
        public RayHit? Raycast(double fromX, double fromY, double toX, double toY, string? ignored = null) =>
            Sight.Raycast(this, (fromX, fromY), (toX, toY), ignored);

        /// <summary>Whether Raycast finds nothing.</summary>
        public bool CanSee(double fromX, double fromY, double toX, double toY, string? ignored = null) =>
            Raycast(fromX, fromY, toX, toY, ignored) == null;

        /// <summary>Does for this world what the node's CloseAsync does for all.</summary>
        public Task LeaveAsync()
        {
            lock (Client.Gate) Membership.Leave(CloseReason.Left);
            Scope.IsKnownClosed = true;
            CloseViews();
            return Client.FlushAfterClose();
        }

        /// <summary>The node has been replaced, or else refused.</summary>
        internal void TellStopped(EarshotException? refusal, bool isFirst = true) => Client.Events.Post(() =>
        {
            untold = (refusal == null ? replaced == null : refused == null, refusal);
            if (refusal == null) replaced?.Invoke();
            else (refused ?? (isFirst ? Client.Events.OnError : null))?.Invoke(refusal);
        });

        private void Listen(Action add)
        {
            add();
            if (!untold.IsSet) return;
            untold.IsSet = false;
            lock (Client.Gate) TellStopped(untold.Refusal, false);
        }

        private World Open()
        {
            Scope.CheckOpen();
            return this;
        }

        private void CloseViews()
        {
            foreach (var view in Views.ToArray()) view.Close();
        }

        private void NoteRewinding()
        {
            if ((Membership.Uses & Membership.Rewind) != 0)
                Calls.Shown ??= () => Drawn.Shown(Client.Time.SteadyMs(), Client.Events.TickMs, Client.Time.ShiftMs);
        }

        private void Receive(Envelope envelope)
        {
            var items = Unpacker.Unpack(envelope.Data);
            switch (items[0].Or(-1))
            {
                case CallType.Call: Answers.Receive(envelope.From, items, envelope.Data.Length); break;
                case CallType.Done or CallType.Failed: Calls.Answered(items); break;
                case CallType.Receipt: Calls.Journal.Receipt(envelope.From.NodeId, items); break;
                case CallType.Returned: Calls.Journal.Returned(items); break;
                case CallType.Notice: Notices.Hear(items); break;
                case CallType.Stale: byId.Stale(items[2].ToString()); break;
            }
        }
    }
}
