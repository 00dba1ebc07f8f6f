namespace Earshot
{
    /// <summary>An event. One that has been received also says who published it.</summary>
    internal sealed class Envelope
    {
        public const int NeedsSight = 16, FollowsDeletes = 32;
        private const int HasExtent = 1, HasAfter = 4;

        public Envelope(string topic, ValueMap attrs, byte[] data) => (Topic, Attrs, Data) = (topic, attrs, data);

        public string Topic { get; }
        public ValueMap Attrs { get; }

        /// <summary>MessagePack.</summary>
        public byte[] Data { get; }
        public int Flags { get; set; }

        /// <summary>The event covers a square of this half-width round its x and y.</summary>
        public double? Extent { get; set; }

        /// <summary>A receiver that holds this state is sent its pending change first.</summary>
        public (string Topic, string Key)? After { get; set; }
        public Peer From { get; private set; } = null!;
        public long Seq { get; private set; }

        public static Envelope Read(Reader reader)
        {
            var (from, seq, flags, topic) = (reader.Peer(), reader.UInt(), reader.Byte(), reader.Text());
            var attrs = new ValueMap();
            for (var count = reader.UInt(); count > 0; count--)
                if ((attrs[reader.Text()] = reader.Scalar()).IsAbsent)
                    throw Check.Malformed("an attribute has no value");
            var extent = (flags & HasExtent) != 0 ? Numbers.OrNull(reader.Number()) : null;
            if (extent < 0) throw Check.Malformed("an extent is negative");
            (string, string)? after = (flags & HasAfter) != 0 ? (reader.Text(), reader.Text()) : null;
            return new Envelope(topic, attrs.Freeze(), reader.Blob().ToArray())
            {
                From = from, Seq = seq, Flags = flags & ~(HasExtent | HasAfter), Extent = extent, After = after,
            };
        }

        public Writer Write(Writer writer)
        {
            writer.Byte(Flags | (Extent == null ? 0 : HasExtent) | (After == null ? 0 : HasAfter)).Text(Topic);
            writer.List(Attrs, (to, attr) => to.Text(attr.Key).Scalar(attr.Value));
            if (Extent != null) writer.Number(Extent);
            if (After is var (topic, key)) writer.Text(topic).Text(key);
            return writer.Blob(Data);
        }
    }
}
