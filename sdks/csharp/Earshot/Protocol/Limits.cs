using System;

namespace Earshot
{
    internal readonly struct Limit
    {
        private readonly string name;

        public Limit(string name, double most) => (this.name, Most) = (name, most);

        public double Most { get; }

        public EarshotException Past(string what) =>
            new("limit-exceeded", $"{what} is past limits.{name}, which is {Earshot.Check.Show(Most)}");

        public void Check(double amount, string what)
        {
            if (amount > Most) throw Past($"{what}: {Earshot.Check.Show(amount)}");
        }
    }

    /// <summary>
    /// The broker's limits, so that the SDK can refuse at the call. One that it does not tell never trips.
    /// </summary>
    internal sealed class Limits
    {
        public static readonly Limits None = new(ValueMap.Empty);
        public readonly Limit MaxDataBytes, MaxDepth, MaxTextLength, MaxAttrs, MaxProps, MaxListValues,
            MaxPolygonPositions;
        public readonly Limit MaxSubscriptions, MaxStates, MaxFrameBytes, MaxViewRange, EventWindowBytes,
            CongestionBytes;

        public Limits(ValueMap all)
        {
            Limit Of(string name) => new(name, all[name].Or(double.PositiveInfinity));
            (MaxDataBytes, MaxDepth, MaxTextLength) = (Of("maxDataBytes"), Of("maxDepth"), Of("maxTextLength"));
            (MaxAttrs, MaxProps, MaxListValues) = (Of("maxAttrs"), Of("maxProps"), Of("maxListValues"));
            (MaxSubscriptions, MaxStates, MaxFrameBytes) =
                (Of("maxSubscriptions"), Of("maxStates"), Of("maxFrameBytes"));
            (MaxViewRange, MaxPolygonPositions) = (Of("maxViewRange"), Of("maxPolygonPositions"));
            (EventWindowBytes, CongestionBytes) = (Of("eventWindowBytes"), Of("congestionBytes"));
        }

        /// <summary>The largest message: a user's value, and room for what is wrapped round it.</summary>
        public double WireDataBytes => 2 * MaxDataBytes.Most + 4096;

        /// <summary>Where a node ends a frame, so that one more message at its largest still fits.</summary>
        public double FrameTargetBytes => Math.Min(1 << 18, MaxFrameBytes.Most / 2 - MaxDataBytes.Most - 2048);
    }
}
