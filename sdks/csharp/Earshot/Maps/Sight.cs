using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>Where a line first meets a wall.</summary>
    public readonly struct RayHit
    {
        internal RayHit(double x, double y, double distance, string? id) => (X, Y, Distance, Id) = (x, y, distance, id);

        public double X { get; }
        public double Y { get; }
        public double Distance { get; }

        /// <summary>The object whose wall it is, or null for the map's.</summary>
        public string? Id { get; }
    }

    /// <summary>Finds the first of the map's walls, or of objects' walls, on a line.</summary>
    internal static class Sight
    {
        /// <summary>
        /// Above 0 if the point is to the right of the way from a to b, on a screen whose y grows downward.
        /// </summary>
        public static double Side((double X, double Y) a, (double X, double Y) b, (double X, double Y) point) =>
            (b.X - a.X) * (point.Y - a.Y) - (b.Y - a.Y) * (point.X - a.X);

        public static RayHit? Raycast(World world, (double X, double Y) from, (double X, double Y) to, string? ignored)
        {
            var units = world.Units;
            (double, double) InQuanta((double X, double Y) point) =>
                (units.ToQuanta(point.X, "raycast")!.Value, units.ToQuanta(point.Y, "raycast")!.Value);
            var (start, end) = (InQuanta(from), InQuanta(to));
            var (first, hitId) = (world.Map?.FirstHit(from, to), (string?)null);

            // A wall's ends count, so that two which meet leave no gap. Whatever stands on a wall sees both sides.
            void Try(string id, in Pose pose, IReadOnlyList<(double X, double Y)>? wall)
            {
                if (wall == null || id == ignored) return;
                var at = units.ToWire(pose);
                var (cos, sin) = (Math.Cos(at.Heading * Units.HeadingStep), Math.Sin(at.Heading * Units.HeadingStep));
                (double, double) Placed((double X, double Y) point) =>
                    (at.X + units.ToQuanta(point.X * cos - point.Y * sin),
                        at.Y + units.ToQuanta(point.X * sin + point.Y * cos));
                for (var index = 1; index < wall.Count; index++)
                {
                    var (a, b) = (Placed(wall[index - 1]), Placed(wall[index]));
                    var (before, after) = (Side(a, b, start), Side(a, b, end));
                    if (before * after < 0 && Side(start, end, a) * Side(start, end, b) <= 0
                        && !(before / (before - after) >= first))
                        (first, hitId) = (before / (before - after), id);
                }
            }

            foreach (var view in world.Views)
                foreach (var replica in view.Replicas) Try(replica.Id, replica.Pose, replica.Wall);
            foreach (var master in world.OwnMasters.Values) Try(master.Id, master.Pose, master.Wall);
            if (!(first is double share)) return null;
            var (dx, dy) = (share * (to.X - from.X), share * (to.Y - from.Y));
            return new RayHit(from.X + dx, from.Y + dy, Math.Sqrt(dx * dx + dy * dy), hitId);
        }
    }
}
