using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>A world's walls, in the map's own units.</summary>
    public sealed class WorldMap
    {
        private readonly Mesh mesh;

        /// <summary>
        /// A grid of side by side buckets, each with the first corners of the tiles whose boxes touch it.
        /// </summary>
        private readonly List<int>?[] buckets;
        private readonly int side;

        /// <summary>By edge: no tile lies on its other side.</summary>
        private readonly bool[] isWall;

        internal WorldMap(Mesh mesh)
        {
            var corners = (this.mesh = mesh).Corners;
            var edges = new HashSet<((double, double),
                (double, double))>(corners.Select((from, edge) => (from, mesh.EndOf(edge))));
            isWall = corners.Select((from, edge) => !edges.Contains((mesh.EndOf(edge), from))).ToArray();
            // Long tiles lie in many buckets, so the grid is made coarser until its size is in proportion to the map's.
            var tiles = Enumerable.Range(0, corners.Length / 3).Select(tile => 3 * tile).ToList();
            side = (int)Math.Clamp(Math.Sqrt(tiles.Count / 4.0), 1, 256);
            while (tiles.Select(BucketsOfTile)
                .Sum(box => (1L + box.Right - box.Left) * (1 + box.Bottom - box.Top)) > 32L * tiles.Count) side /= 2;
            buckets = new List<int>?[side * side];
            foreach (var tile in tiles)
            {
                var (left, top, right, bottom) = BucketsOfTile(tile);
                for (var row = top; row <= bottom; row++)
                    for (var column = left; column <= right; column++)
                        (buckets[row * side + column] ??= new List<int>()).Add(tile);
            }
        }

        public (double MinX, double MinY, double MaxX, double MaxY) Bounds =>
            (mesh.X, mesh.Y, mesh.X + mesh.Width, mesh.Y + mesh.Height);

        /// <summary>The side of one map cell: 1 for a grid map, the size of a tile for a Tiled map.</summary>
        public double CellSize => mesh.CellSize;

        /// <summary>
        /// False inside a wall, and outside the map. A wall's top and left faces are part of it, and its bottom and
        /// right faces are not.
        /// </summary>
        public bool Walkable(double x, double y) =>
            IsInTile(InSteps(Check.Coordinate(x, "x"), Check.Coordinate(y, "y")), false);

        /// <summary>
        /// How far along the line it first goes into a wall, from 0 to 1; or null. Grazing a wall is no hit.
        /// </summary>
        internal double? FirstHit((double X, double Y) start, (double X, double Y) end)
        {
            var (from, to) = (InSteps(start.X, start.Y), InSteps(end.X, end.Y));
            if (!IsInTile(from, true)) return 0;
            var (left, top) = BucketOf((Math.Min(from.X, to.X), Math.Min(from.Y, to.Y)));
            var (right, bottom) = BucketOf((Math.Max(from.X, to.X), Math.Max(from.Y, to.Y)));
            double? first = null;
            for (var row = top; row <= bottom; row++)
                for (var column = left; column <= right; column++)
                    if (buckets[row * side + column] is List<int> tiles)
                        foreach (var tile in tiles)
                            for (var edge = tile; edge < tile + 3; edge++)
                                if (isWall[edge] && Exit(from, to, edge) is double share && !(share >= first))
                                    first = share;
            return first;
        }

        /// <summary>Where the line leaves the walkable area through this edge, if it does.</summary>
        private double? Exit((double X, double Y) from, (double X, double Y) to, int edge)
        {
            var (a, b) = (mesh.Corners[edge], mesh.EndOf(edge));
            var (before, after) = (Sight.Side(a, b, from), Sight.Side(a, b, to));
            var ends = Sight.Side(from, to, a) * Sight.Side(from, to, b);
            if (before < 0 || after >= 0 || ends > 0) return null;
            var share = before / (before - after);
            // Through a corner, the line may go on in the open.
            var past = share + 1e-9;
            return ends == 0 && IsInTile((from.X + past * (to.X - from.X), from.Y + past * (to.Y - from.Y)), true)
                ? null : (double?)share;
        }

        private bool IsInTile((double X, double Y) point, bool withAllEdges)
        {
            var (column, row) = BucketOf(point);
            if (!(buckets[row * side + column] is List<int> tiles)) return false;
            foreach (var tile in tiles)
            {
                var isIn = true;
                for (var edge = tile; isIn && edge < tile + 3; edge++)
                {
                    var (a, b) = (mesh.Corners[edge], mesh.EndOf(edge));
                    var at = Sight.Side(a, b, point);
                    // A point on an edge goes with the points just to its right or, failing that, just below.
                    isIn = at > 0 || (at == 0 && (withAllEdges || b.Y < a.Y || (b.Y == a.Y && b.X > a.X)));
                }
                if (isIn) return true;
            }
            return false;
        }

        private (int Left, int Top, int Right, int Bottom) BucketsOfTile(int first)
        {
            var (a, b, c) = (mesh.Corners[first], mesh.Corners[first + 1], mesh.Corners[first + 2]);
            var (left, top) = BucketOf((Math.Min(a.X, Math.Min(b.X, c.X)), Math.Min(a.Y, Math.Min(b.Y, c.Y))));
            var (right, bottom) = BucketOf((Math.Max(a.X, Math.Max(b.X, c.X)), Math.Max(a.Y, Math.Max(b.Y, c.Y))));
            return (left, top, right, bottom);
        }

        private (double X, double Y) InSteps(double x, double y) =>
            ((x - mesh.X) * mesh.Scale, (y - mesh.Y) * mesh.Scale);

        private (int Column, int Row) BucketOf((double X, double Y) point) => (
            (int)Math.Clamp(point.X / (mesh.Width * mesh.Scale) * side, 0, side - 1),
            (int)Math.Clamp(point.Y / (mesh.Height * mesh.Scale) * side, 0, side - 1));
    }
}
