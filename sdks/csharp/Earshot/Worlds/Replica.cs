using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>Another's object, or this node's own, as one view sees it. It changes only in Poll.</summary>
    public sealed class Replica : IMovable
    {
        private readonly View view;
        private readonly Units units;
        private readonly EventQueue events;

        /// <summary>
        /// Its pose as it travels, and the one before, so that the first Smooth has a past to draw from.
        /// </summary>
        private WirePose pose, poseBefore;
        private double timeMs, timeBeforeMs;
        private Track? track;
        private CallAddress address;
        private ValueMap attrs = ValueMap.Empty, secrets = ValueMap.Empty;
        private LeaveReason? leftBy;

        internal Replica(View view, Seen state)
        {
            (this.view, units, events) = (view, view.World.Units, view.World.Client.Events);
            (Id, Type, address) = (state.Key, state.Attrs["type"].ToString(), AddressOf(state));
            Apply(state);
            (poseBefore, timeMs, timeBeforeMs) = (pose, events.TickMs, events.TickMs);
        }

        public string Id { get; }
        public string Type { get; }
        public double X => units.FromQuanta(pose.X);
        public double Y => units.FromQuanta(pose.Y);
        public double? Z => Numbers.OrNull(units.FromQuanta(pose.Z));
        public double Heading => pose.Heading * Units.HeadingStep;
        public Pose Pose => units.FromWire(pose);
        public ValueMap Props { get; private set; } = ValueMap.Empty;
        public ValueMap Tags { get; private set; } = ValueMap.Empty;

        /// <summary>The id of the node that holds the master.</summary>
        public string Owner => address.Owner;

        /// <summary>The id of the node with which the object goes.</summary>
        public string? BoundTo => attrs["bound"].TextOrNull;

        /// <summary>Empty, but on that node.</summary>
        public ValueMap Private { get; private set; } = ValueMap.Empty;

        /// <summary>
        /// On that node: the number that Send gave for the last input whose effects this replica shows. Otherwise 0.
        /// </summary>
        public long LastInput => secrets["input"].Whole;

        /// <summary>A line that blocks sight, relative to the object's position and turned by its heading.</summary>
        public IReadOnlyList<(double X, double Y)>? Wall { get; private set; }

        /// <summary>Rises with each move that was a teleport.</summary>
        public int Teleports { get; private set; }

        /// <summary>The moment that Smooth last drew, on the clock of the world's Now.</summary>
        public double DrawnMs { get; private set; }

        /// <summary>
        /// Its stays in the view's watches. The array is replaced, never changed, since a call reads it under the
        /// node's lock.
        /// </summary>
        internal Member[] Holders { get; private set; } = Array.Empty<Member>();
        internal bool HasLeft => leftBy != null;
        private World World => view.World;

        /// <summary>
        /// The pose to draw now, whatever the rate of its updates. By default the delay follows that rate.
        /// </summary>
        public Pose Smooth(double? delayMs = null)
        {
            Check.Number(delayMs, "smooth.delayMs", 0);
            var client = World.Client;
            lock (client.Gate)
            {
                track ??= NewTrack(client);
                var nowMs = client.Time.SteadyMs();
                var drawn = track.PoseAt(nowMs, delayMs);
                DrawnMs = track.DrawnMs + client.Time.ShiftMs;
                if (World.Calls.Shown != null && BoundTo != client.Welcome.NodeId)
                    World.Drawn.Note(Id, track.IsMoving ? track.DrawnMs : (double?)null, events.Frame, nowMs);
                return drawn;
            }
        }

        /// <summary>
        /// For the node that it is bound to. The step gives the pose after one input, as the handler of that name does.
        /// </summary>
        public Prediction Predict(string name, Func<Pose, Value, Pose> step, double stepMs = 0) =>
            new(World.Client, this, name, step, stepMs);

        /// <summary>
        /// Runs the handler at the master, at most once. Ends in Poll with its result, once this replica shows what it
        /// did.
        /// </summary>
        public Task<Value> CallAsync(string name, Value args = default,
            double timeoutMs = CallContent.DefaultTimeoutMs) => World.Calls.Await(timeoutMs, done =>
        {
            if (leftBy == LeaveReason.Destroyed)
                throw new EarshotException("not-found", $"{Check.Show(Id)} has been destroyed");
            var request = RequestOf(name, args);
            request.IsBehind = generation =>
                Holders.Any(member => member.IsBound && CallAddress.GenerationOf(member.State.Attrs) < generation);
            World.Calls.Call(request, timeoutMs, done);
        });

        /// <summary>
        /// The same, with no answer. Returns a number that rises with each call and send of this node, for LastInput.
        /// </summary>
        public long Send(string name, Value args = default)
        {
            World.Scope.CheckOpen();
            lock (World.Client.Gate) return World.Calls.Send(RequestOf(name, args));
        }

        internal bool IsSameObjectAs(Seen state) => AddressOf(state).Lineage == address.Lineage;

        internal void AddHolder(Member member) => (member.Handle, Holders) = (this, Holders.Append(member).ToArray());

        internal void RemoveHolder(Member member) =>
            (member.Handle, Holders) = (null, Array.FindAll(Holders, each => each != member));

        internal void MarkLeft(LeaveReason reason)
        {
            leftBy = reason;
            foreach (var member in Holders) member.Handle = null;
            if (track != null) lock (World.Client.Gate) World.Drawn.Forget(Id);
        }

        internal void Take(Seen state)
        {
            // Of several watches, one may still have the object at its last owner.
            if (Holders.Length > 1 && CallAddress.GenerationOf(state.Attrs) < address.Generation) return;
            var changed = Apply(state);
            if (changed.Pose || changed.Props || changed.Tags || changed.Owner) view.TellUpdated(this, changed);
        }

        void IMovable.Move(in WirePose wire)
        {
            if (Place(wire, false)) view.TellMoved(this);
        }

        private static CallAddress AddressOf(Seen state) => new(state.From.NodeId, state.Serial, state.Attrs);

        private Changed Apply(Seen state)
        {
            var (owner, teleports, lastInput) = (Owner, Teleports, LastInput);
            var (hasNewTags, hasNewWall) = (false, state.Attrs["wall"] != attrs["wall"]);
            if (state.Attrs != attrs)
            {
                (attrs, address, Teleports) = (state.Attrs, AddressOf(state), (int)state.Attrs["jumps"].Whole);
                var tags = attrs.Under('#');
                if (hasNewTags = !tags.HasSameAs(Tags)) Tags = tags;
                if (hasNewWall) Wall = Walls.Read(attrs["wall"].TextOrNull);
                if (address.Generation > 0) lock (World.Client.Gate) World.Calls.Journal.See(address);
            }
            var keys = Props.KeysChangedIn(state.Data);
            if (keys.Length > 0) Props = state.Data;
            if (state.Secrets != secrets)
            {
                var own = (secrets = state.Secrets).Under('#');
                var privateKeys = Private.KeysChangedIn(own);
                if (privateKeys.Length > 0) (Private, keys) = (own, keys.Union(privateKeys).ToArray());
            }
            // An input that changed nothing still counts as a change of pose, since a prediction may have moved.
            var hasMoved = Place(state.Pose, teleports != Teleports);
            return new Changed(hasMoved || hasNewWall || lastInput != LastInput, keys, hasNewTags, owner != Owner);
        }

        /// <summary>
        /// It copies number by number, which Mono does far faster than a whole struct. Only z can be missing.
        /// </summary>
        private bool Place(in WirePose next, bool isJump)
        {
            static double OrZero(double value) => value is >= 0 or < 0 ? value : 0;
            double x = OrZero(next.X), y = OrZero(next.Y), heading = OrZero(next.Heading);
            if (x == pose.X && y == pose.Y && heading == pose.Heading && next.Z.Equals(pose.Z)) return false;
            (poseBefore.X, poseBefore.Y, poseBefore.Heading, poseBefore.Z, timeBeforeMs) =
                (pose.X, pose.Y, pose.Heading, pose.Z, timeMs);
            (pose.X, pose.Y, pose.Heading, pose.Z, timeMs) = (x, y, heading, next.Z, events.TickMs);
            if (isJump) poseBefore = pose;
            track?.Add(Pose, timeMs, events.ArrivalMs, isJump);
            return true;
        }

        private Track NewTrack(Client client)
        {
            var intervals = new IntervalEstimator(client, () => view.Pace);
            if (timeMs <= timeBeforeMs) return new Track(Pose, timeMs, intervals);
            var made = new Track(units.FromWire(poseBefore), timeBeforeMs, intervals);
            made.Add(Pose, timeMs, timeMs + client.Time.RoundTripMs / 2, false);
            return made;
        }

        private CallRequest RequestOf(string name, Value args) =>
            new(address, Type, new CallContent(name, args, World.Client.Limits));
    }
}
