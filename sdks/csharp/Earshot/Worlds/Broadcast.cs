namespace Earshot
{
    public sealed class BroadcastOptions
    {
        /// <summary>
        /// How far it carries: it reaches the views whose centre is within this square, whatever their own range.
        /// </summary>
        public double? Range { get; set; }

        /// <summary>Only views from whose centre no wall hides the point.</summary>
        public bool LineOfSight { get; set; }

        /// <summary>The point's z.</summary>
        public double? Z { get; set; }

        /// <summary>Only views whose centre's z is within so much of the point's, whatever their own height.</summary>
        public double? Height { get; set; }
    }

    /// <summary>
    /// Something that has happened at a point. It travels as an event on the objects' own topic, where views hear it.
    /// </summary>
    public sealed class Broadcast
    {
        internal Broadcast(Envelope envelope)
        {
            var items = Unpacker.Unpack(envelope.Data);
            if (items[0].Kind != ValueKind.String || items[1].Kind != ValueKind.Number
                || items[2].Kind != ValueKind.Number)
                throw Check.Malformed("not a broadcast");
            (Name, X, Y, Data, From) = ((string)items[0], (double)items[1], (double)items[2],
                Unpacker.UnpackWrapped(items[3]), envelope.From);
        }

        public string Name { get; }
        public double X { get; }
        public double Y { get; }
        public Value Data { get; }
        public Peer From { get; }

        internal static Envelope EventOf(string topic, Units units, string name, double x, double y, byte[] data,
            BroadcastOptions options)
        {
            var attrs = new ValueMap();
            void Put(string key, double? value) => attrs.Put(key, value ?? Value.Absent);
            Put("x", units.ToQuanta(x, "broadcast.x"));
            Put("y", units.ToQuanta(y, "broadcast.y"));
            Put("z", units.ToQuanta(options.Z ?? 0 * options.Height, "broadcast.Z"));
            Put("height", units.Distance(options.Height, "broadcast.Height"));
            return new Envelope(topic, attrs, Packer.PackList(name, x, y, data))
            {
                Extent = units.Distance(options.Range, "broadcast.Range"),
                Flags = Envelope.FollowsDeletes | (options.LineOfSight ? Envelope.NeedsSight : 0),
            };
        }
    }
}
