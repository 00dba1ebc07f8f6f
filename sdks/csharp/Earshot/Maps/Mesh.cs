using System.Linq;

namespace Earshot
{
    /// <summary>
    /// The walkable area of a map, as a broker sends it: triangles that meet edge to edge, on whole steps from its top
    /// left corner.
    /// </summary>
    internal sealed class Mesh
    {
        private const double MaxSteps = 1 << 30;

        public Mesh(byte[] bytes)
        {
            var reader = new Reader(bytes);
            if (reader.Byte() != 1) throw Damaged();
            (X, Y, Width, Height, CellSize, Scale) =
                (reader.Float(), reader.Float(), reader.Float(), reader.Float(), reader.Float(), reader.Float());
            var sizes = new[] { Width, Height, CellSize }.Select(length => Numbers.Round(length * Scale)).ToArray();
            if (!double.IsFinite(X + Y) || !(Scale > 0) || !sizes.All(steps => steps is >= 1 and <= MaxSteps))
                throw Damaged();
            var (vertexCount, tileCount) = (reader.UInt(), reader.UInt());
            if (tileCount == 0 || 2 * vertexCount + 3 * tileCount > reader.End - reader.At) throw Damaged();
            double Next(double before, double most)
            {
                var code = reader.UInt();
                var value = before + Reader.Unzigzag(code >> 1) * ((code & 1) == 1 ? 1 : sizes[2]);
                return value >= 0 && value <= most ? value : throw Damaged();
            }
            var vertices = new (double X, double Y)[vertexCount];
            (double X, double Y) last = (0, 0);
            for (var at = 0; at < vertexCount; at++)
                vertices[at] = last = (Next(last.X, sizes[0]), Next(last.Y, sizes[1]));
            Corners = new (double X, double Y)[3 * tileCount];
            for (long at = 0, vertex = 0; at < Corners.Length; at++)
                Corners[at] = (vertex += reader.Int()) >= 0 && vertex < vertexCount ? vertices[vertex]
                    : throw Damaged();
        }

        /// <summary>The map's rectangle and the side of one cell, in map units; and the steps in one unit.</summary>
        public double X { get; }
        public double Y { get; }
        public double Width { get; }
        public double Height { get; }
        public double CellSize { get; }
        public double Scale { get; }

        /// <summary>
        /// Three for each tile, clockwise on a screen whose y grows downward. An edge has the number of the corner that
        /// it starts at.
        /// </summary>
        public (double X, double Y)[] Corners { get; }

        public (double X, double Y) EndOf(int edge) => Corners[edge % 3 == 2 ? edge - 2 : edge + 1];

        private static EarshotException Damaged() => Check.Malformed("the map's tiles are damaged");
    }
}
