using System;

namespace Earshot
{
    /// <summary>Arithmetic that must agree with the broker's to the last bit.</summary>
    internal static class Numbers
    {
        public const double FullTurn = 2 * Math.PI;
        public const double RadiansPerDegree = Math.PI / 180;

        /// <summary>Whole numbers up to this size travel as varints, and so does the difference of any two.</summary>
        private const double MaxWhole = 1L << 50;

        /// <summary>Halves go up, as in JavaScript, and the result is never minus zero.</summary>
        public static double Round(double value)
        {
            var floor = Math.Floor(value);
            return floor + (value - floor >= 0.5 ? 1 : 0);
        }

        public static bool IsWhole(double value) => Math.Abs(value) <= MaxWhole && Math.Floor(value) == value;

        public static bool IsMinusZero(double value) => value == 0 && double.IsNegative(value);

        /// <summary>The least float above the value.</summary>
        public static double NextUp(double value)
        {
            if (!double.IsFinite(value)) return value;
            if (value == 0) return double.Epsilon;
            return BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits(value) + (value > 0 ? 1 : -1));
        }

        /// <summary>The same turn, taken the short way round.</summary>
        public static double ShortTurn(double turn) => turn - FullTurn * Round(turn / FullTurn);

        public static double? OrNull(double value) => double.IsNaN(value) ? null : (double?)value;
    }
}
