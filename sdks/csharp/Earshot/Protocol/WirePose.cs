using System;

namespace Earshot
{
    /// <summary>
    /// The attributes x, y, heading and z, which travel apart from the others when they are numbers. NaN is none.
    /// </summary>
    internal struct WirePose
    {
        public static readonly string[] Names = { "x", "y", "heading", "z" };
        public static readonly WirePose Nowhere = new(double.NaN, double.NaN, double.NaN, double.NaN);
        public double X, Y, Heading, Z;

        public WirePose(double x, double y, double heading, double z) => (X, Y, Heading, Z) = (x, y, heading, z);

        public double this[int component]
        {
            readonly get => component switch { 0 => X, 1 => Y, 2 => Heading, _ => Z };
            set
            {
                if (component == 0) X = value;
                else if (component == 1) Y = value;
                else if (component == 2) Heading = value;
                else Z = value;
            }
        }

        public readonly bool IsSameAs(in WirePose other) =>
            X.Equals(other.X) && Y.Equals(other.Y) && Heading.Equals(other.Heading) && Z.Equals(other.Z);

        /// <summary>An attribute that is a number, wherever it travels; or NaN.</summary>
        public readonly double NumberOf(string name, ValueMap attrs)
        {
            var component = Array.IndexOf(Names, name);
            return component < 0 ? attrs[name].Or(double.NaN) : this[component];
        }
    }
}
