using System;

namespace Earshot
{
    /// <summary>A place, and a heading in radians from +x toward +y.</summary>
    public readonly struct Pose
    {
        public Pose(double x, double y, double? z = null, double heading = 0) =>
            (X, Y, Z, Heading) = (x, y, z, heading);

        public double X { get; }
        public double Y { get; }

        /// <summary>Null for an object that has none.</summary>
        public double? Z { get; }
        public double Heading { get; }

        public override string ToString() => $"({Check.Show(X)}, {Check.Show(Y)})";

        internal double DistanceTo(in Pose other)
        {
            var (dx, dy, dz) = (X - other.X, Y - other.Y, (Z ?? 0) - (other.Z ?? 0));
            return Math.Sqrt(dx * dx + dy * dy + dz * dz);
        }

        /// <summary>The way from the other pose to this one, as a pose. A turn is taken the short way round.</summary>
        internal Pose Minus(in Pose other) =>
            new(X - other.X, Y - other.Y, Z - other.Z, Numbers.ShortTurn(Heading - other.Heading));

        internal Pose Plus(in Pose way, double share = 1) =>
            new(X + share * way.X, Y + share * way.Y, Z + share * (way.Z ?? 0), Heading + share * way.Heading);
    }
}
