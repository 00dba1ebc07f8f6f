namespace Earshot
{
    /// <summary>
    /// Where an object's master is, as far as a caller knows. Of two addresses of one lineage, the higher generation is
    /// newer.
    /// </summary>
    internal sealed class CallAddress
    {
        public CallAddress(string owner, long serial, string lineage, long generation, string? history) =>
            (Owner, Serial, Lineage, Generation, History) = (owner, serial, lineage, generation, history);

        public CallAddress(string owner, long serial, ValueMap attrs)
            : this(owner, serial, attrs["line"].TextOrNull ?? $"{owner}.{serial}", GenerationOf(attrs),
                attrs["history"].TextOrNull) { }

        /// <summary>The master's node, and the serial of its state there.</summary>
        public string Owner { get; }
        public long Serial { get; }

        /// <summary>The same from owner to owner.</summary>
        public string Lineage { get; }
        public long Generation { get; }

        /// <summary>
        /// Set if the object must survive. It changes where calls may have been lost with an owner, as at an adoption.
        /// </summary>
        public string? History { get; }

        public static long GenerationOf(ValueMap attrs) => attrs["term"].Whole;

        /// <summary>Whether the next state is the same object as the last, at a later owner.</summary>
        public static bool Succeeds(ReceivedState last, ReceivedState next)
        {
            var (before, after) = (new CallAddress(last.From.NodeId, last.Serial, last.Attrs),
                new CallAddress(next.From.NodeId, next.Serial, next.Attrs));
            return before.Lineage == after.Lineage && before.Generation < after.Generation;
        }

        public bool IsSameAs(CallAddress? other) => Owner == other?.Owner && Serial == other.Serial;

        /// <summary>
        /// Whether the object has ended since, and been made again, as from a store. All histories of one object begin
        /// alike.
        /// </summary>
        public bool IsRebornAt(CallAddress next) =>
            History != null && next.History != null && History.Split('.')[0] != next.History.Split('.')[0];
    }
}
