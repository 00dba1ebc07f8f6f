using System;
using System.Collections.Generic;
using System.Threading.Tasks;

namespace Earshot
{
    public sealed class SpawnOptions
    {
        /// <summary>Without one, the SDK makes one up.</summary>
        public string? Id { get; set; }
        public string Type { get; set; } = "";
        public double X { get; set; }
        public double Y { get; set; }
        public double? Z { get; set; }
        public double Heading { get; set; }
        public ValueMap? Props { get; set; }

        /// <summary>What views can filter on, with Where.</summary>
        public ValueMap? Tags { get; set; }

        /// <summary>A line that blocks sight, such as a closed door.</summary>
        public (double X, double Y)[]? Wall { get; set; }

        /// <summary>Takes the id from an object of the same user's, whose master hears "superseded".</summary>
        public bool Takeover { get; set; }
    }

    /// <summary>The one copy of an object that can be written. It lives as long as this node is in the world.</summary>
    public sealed class Master
    {
        private readonly World world;
        private readonly HeldState held;
        private readonly Claim claim;

        internal Master(World world, SpawnOptions options)
        {
            var limits = (this.world = world).Client.Limits;
            Type = Check.Name(options.Type, "spawn.Type", limits);
            if (options.Takeover && options.Id == null)
                throw Check.Invalid("spawn.Takeover", "give the Id to take over");
            var id = options.Id == null ? null : Check.Name(options.Id, "spawn.Id", limits);
            held = new HeldState(world.Scope, world.Topic, id, WirePose.Nowhere) { IsTakeover = options.Takeover,
                ExtraAttrs = 8 };
            claim = new Claim(held, reason =>
            {
                Unlist();
                if (reason != null) Lost?.Invoke(reason);
                return Lost != null;
            }, List);
            held.SetFields(new[] { new Field("type", Type) });
            Move(options.X, options.Y, options.Z, options.Heading);
            SetTags(options.Tags ?? ValueMap.Empty);
            Set(options.Props ?? ValueMap.Empty);
            SetWall(options.Wall);
            Client.Sender.States.Hold(held);
            world.Answers.Targets[held.Serial] = this;
            // A second spawn of one id is bound to fail, unless it takes the id over; it is listed if it is granted.
            world.OwnMasters.TryAdd(Id, this);
        }

        /// <summary>
        /// The id is no longer this node's: "id-taken", "superseded", "forbidden" or "limit-exceeded".
        /// </summary>
        public event Action<string>? Lost;

        public string Id => held.Key;
        public string Type { get; }

        /// <summary>Ends in Poll, once the id is this node's; or fails with "id-taken".</summary>
        public Task Ready => claim.Ready;

        /// <summary>As it was given, unrounded.</summary>
        public Pose Pose { get; private set; }
        public double X => Pose.X;
        public double Y => Pose.Y;
        public double? Z => Pose.Z;
        public double Heading => Pose.Heading;
        public ValueMap Props { get; private set; } = ValueMap.Empty;
        public ValueMap Tags { get; private set; } = ValueMap.Empty;
        public IReadOnlyList<(double X, double Y)>? Wall { get; private set; }

        /// <summary>Rises with each move that was a teleport.</summary>
        public int Teleports { get; private set; }

        internal (Location, bool IsGranted)? Whereabouts =>
            held.IsHeld ? (new Location(new CallAddress(Client.Welcome.NodeId, held.Serial, ValueMap.Empty), Type),
                held.IsGranted) : null;
        private Client Client => world.Client;

        /// <summary>
        /// What is not given stays as it is. After a teleport, the object is not drawn on the way in between.
        /// </summary>
        public void Move(double? x = null, double? y = null, double? z = null, double? heading = null,
            bool teleport = false)
        {
            static double? Checked(double? value, string path) =>
                value == null ? value : Check.Coordinate(value.Value, path);
            var next = new Pose(Checked(x, "x") ?? X, Checked(y, "y") ?? Y, Checked(z, "z") ?? Z,
                Checked(heading, "heading") ?? Heading);
            lock (Client.Gate)
            {
                claim.CheckHeld("move the object");
                if (teleport) held.SetFields(new[] { new Field("jumps", Teleports + 1) });
                held.SetPose(world.Units.ToWire(next));
                (Pose, Teleports) = (next, Teleports + (teleport ? 1 : 0));
            }
        }

        /// <summary>Merges copies of the values at the top level. Value.Absent removes a property.</summary>
        public void Set(ValueMap props)
        {
            var fields = Field.OfData(props, "props", Client.Limits);
            Write(fields, "set properties");
            Props = Props.With(Field.ValuesOf(fields));
        }

        /// <summary>As Set.</summary>
        public void SetTags(ValueMap tags)
        {
            if (tags.ContainsKey("type"))
                throw Check.Invalid("tags.type", "in a filter, \"type\" is the type of the object; rename the tag");
            var all = Tags.With(tags);
            Client.Limits.MaxAttrs.Check(all.Count, "tags: count");
            Write(Field.OfAttrs(tags, "tags", Client.Limits, "#"), "set tags");
            Tags = all;
        }

        /// <summary>Makes the object block sight along a line, or with null, no longer.</summary>
        public void SetWall((double X, double Y)[]? points)
        {
            var text = points == null ? null : Walls.Write(points);
            Write(new[] { new Field("wall", text == null ? Value.Absent : text),
                new Field("blocks", text == null ? Value.Absent : true) }, "set the wall");
            Wall = Walls.Read(text);
        }

        /// <summary>Its id is free again at once.</summary>
        public void Destroy()
        {
            lock (Client.Gate) claim.Release("it was destroyed");
            Unlist();
        }

        private void Write(IEnumerable<Field> fields, string action)
        {
            lock (Client.Gate)
            {
                claim.CheckHeld(action);
                held.SetFields(fields);
            }
        }

        private void List()
        {
            if (world.OwnMasters.TryGetValue(Id, out var listed) && listed == this) return;
            lock (Client.Gate) world.OwnMasters[Id] = this;
        }

        private void Unlist()
        {
            lock (Client.Gate)
            {
                world.Answers.Targets.Remove(held.Serial);
                if (world.OwnMasters.TryGetValue(Id, out var listed) && listed == this) world.OwnMasters.Remove(Id);
            }
        }
    }
}
