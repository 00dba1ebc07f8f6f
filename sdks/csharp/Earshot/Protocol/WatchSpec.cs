namespace Earshot
{
    /// <summary>How often a watch is sent the changes of what it holds. Angles are in radians.</summary>
    internal sealed class Pace
    {
        public double IntervalMs, MaxIntervalMs, CriticalRange;
        public double? Fov, Heading, MaxBytesPerSecond;
        public bool Attenuates;
    }

    /// <summary>A watch, as a node sends it to its broker. Lengths are in the units of its axes.</summary>
    internal sealed class WatchSpec
    {
        public const int Circle = 4, Hears = 16, ThroughWalls = 1024, EndsWithTarget = 2048;
        public int Flags;
        public string Topic = "";
        public Filter Filter = Filter.All;
        public (string X, string Y)? Axes;
        public string? Follow;
        public double? X, Y, Z, Range, Margin, Height;
        public string[]? Props;
        public int? MaxItems;
        public Pace? Pace;

        /// <summary>The axes are longitude and latitude, and this is the shape; it is empty for a circle.</summary>
        public byte[]? Globe;

        public WatchSpec At(double x, double y)
        {
            var copy = (WatchSpec)MemberwiseClone();
            (copy.X, copy.Y) = (x, y);
            return copy;
        }

        public Writer Write(Writer writer)
        {
            static int Bit(object? part, int bit) => part == null ? 0 : bit;
            var parts = Bit(Axes, 1) | Bit(Follow, 2) | Bit(Props, 8) | Bit(MaxItems, 64) | Bit(Pace,
                128) | Bit(Height ?? Z, 4096) | Bit(Globe, 8192);
            Filter.Write(writer.UInt(Flags | parts).Text(Topic));
            if (Axes is var (x, y)) writer.Text(x).Text(y);
            if (Follow != null) writer.Text(Follow);
            // The fourth is the slack, which only other engines use.
            writer.Number(X).Number(Y).Number(Range).Number(null).Number(Margin);
            if (Props != null) writer.Texts(Props);
            if (MaxItems != null) writer.UInt(MaxItems.Value);
            if (Pace != null)
            {
                writer.Number(Pace.IntervalMs).Number(Pace.MaxIntervalMs).Number(Pace.CriticalRange);
                writer.Number(Pace.Fov).Number(Pace.Heading).Number(Pace.MaxBytesPerSecond).Flag(Pace.Attenuates);
            }
            if ((Height ?? Z) != null) writer.Number(Height).Number(Z);
            return Globe == null ? writer : writer.Blob(Globe);
        }
    }
}
