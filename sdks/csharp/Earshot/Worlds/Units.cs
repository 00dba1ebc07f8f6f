using System;

namespace Earshot
{
    /// <summary>
    /// Positions travel as whole multiples of the world's precision, and headings as 4,096ths of a turn.
    /// </summary>
    internal sealed class Units
    {
        public const double HeadingStep = Numbers.FullTurn / 4096;

        /// <summary>
        /// One of the two is 1. Dividing by 100 gives 0.07, where multiplying by 0.01 gives 0.07000000000000001.
        /// </summary>
        private readonly double perUnit, perQuantum;

        public Units(double precision)
        {
            var whole = Numbers.Round(1 / precision);
            (perUnit, perQuantum) = Math.Abs(whole * precision - 1) < 1e-12 ? (whole, 1) : (1.0, precision);
        }

        public double ToQuanta(double position) => Numbers.Round(position * perUnit / perQuantum);

        public double FromQuanta(double quanta) => quanta * perQuantum / perUnit;

        /// <summary>A user's coordinate, checked.</summary>
        public double? ToQuanta(double? position, string path) =>
            position == null ? position : ToQuanta(Check.Coordinate(position.Value, path));

        /// <summary>
        /// A distance is not rounded, except to undo the error that would put its edge just out of reach.
        /// </summary>
        public double? Distance(double? distance, string path)
        {
            if (distance == null) return null;
            var exact = Check.Coordinate(distance.Value, path, 0) * perUnit / perQuantum;
            return Math.Abs(exact - Numbers.Round(exact)) < 1e-6 ? Numbers.Round(exact) : exact;
        }

        public WirePose ToWire(in Pose pose) =>
            new(ToQuanta(pose.X), ToQuanta(pose.Y), Numbers.Round(pose.Heading / HeadingStep),
                ToQuanta(pose.Z ?? double.NaN));

        public Pose FromWire(in WirePose pose) =>
            new(FromQuanta(pose.X), FromQuanta(pose.Y), Numbers.OrNull(FromQuanta(pose.Z)), pose.Heading * HeadingStep);
    }
}
