using System.Globalization;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// An object's wall travels as one attribute: x and y of each point, in the world's units, with commas.
    /// </summary>
    internal static class Walls
    {
        private const int MaxPoints = 32;

        public static string Write((double X, double Y)[] points)
        {
            if (points.Length is < 2 or > MaxPoints) throw Check.Invalid("wall", $"expected 2 to {MaxPoints} points");
            // Ten digits keep the longest within maxTextLength.
            static string Text(double value) =>
                Check.Coordinate(value, "wall").ToString("g10", CultureInfo.InvariantCulture);
            return string.Join(",", points.Select(point => $"{Text(point.X)},{Text(point.Y)}"));
        }

        public static (double X, double Y)[]? Read(string? text)
        {
            if (text == null) return null;
            var values = text.Split(',').Take(2 * MaxPoints)
                .Select(each => double.TryParse(each, NumberStyles.Float, CultureInfo.InvariantCulture, out var value)
                    ? value : double.NaN).ToArray();
            if (values.Length < 4 || !values.All(double.IsFinite)) return null;
            return Enumerable.Range(0, values.Length / 2).Select(at => (values[2 * at], values[2 * at + 1])).ToArray();
        }
    }
}
