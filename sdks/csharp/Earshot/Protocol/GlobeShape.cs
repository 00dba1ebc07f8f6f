using System;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// The shape of a watch on the globe. A broker ends the session over a bad one, so each is checked here first.
    /// </summary>
    internal static class GlobeShape
    {
        public static bool IsOnGlobe(double lon, double lat) => Math.Abs(lon) <= 180 && Math.Abs(lat) <= 90;

        public static void CheckPosition((double Lon, double Lat) at, string path)
        {
            if (!IsOnGlobe(at.Lon, at.Lat))
                throw Check.Invalid(path,
                    $"longitude {Check.Show(at.Lon)} and latitude {Check.Show(at.Lat)} are not on the globe");
        }

        public static byte[] OfBbox((double West, double South, double East, double North) box)
        {
            CheckPosition((box.West, box.South), "watch.Bbox");
            CheckPosition((box.East, box.North), "watch.Bbox");
            if (box.South > box.North) throw Check.Invalid("watch.Bbox", "its south is above its north");
            return new Writer().Byte(1).Float(box.West).Float(box.South).Float(box.East).Float(box.North).ToArray();
        }

        public static byte[] OfPolygons((double Lon, double Lat)[][][] polygons, Limits limits)
        {
            if (polygons.Length == 0 || polygons.Any(rings => rings.Length == 0)) throw Invalid("it encloses nothing");
            limits.MaxPolygonPositions.Check(polygons.Sum(rings => rings.Sum(ring => ring.Length)),
                "watch.Within: positions");
            return new Writer().Byte(2).List(polygons, (writer, rings) => writer.List(rings, WriteRing)).ToArray();
        }

        private static Writer WriteRing(Writer writer, (double Lon, double Lat)[] ring)
        {
            foreach (var position in ring) CheckPosition(position, "watch.Within");
            if (ring.Length < 4 || ring[0] != ring[ring.Length - 1])
                throw Invalid("a ring needs at least 4 positions, the last the same as the first");
            double east = 0, area = 0;
            for (var at = 1; at < ring.Length; at++)
            {
                var (from, to) = (ring[at - 1], ring[at]);
                var step = to.Lon - from.Lon;
                if (Math.Abs(step) is > 180 and < 270)
                    throw Invalid("an edge could go either way round the globe; add a position along it");
                // From -180 to 180 is the side of a band round the globe, unless the ring only passes through that
                // meridian here.
                var before = from.Lon - ring[at == 1 ? ring.Length - 2 : at - 2].Lon;
                var after = ring[at + 1 == ring.Length ? 1 : at + 1].Lon - to.Lon;
                var isPassing = from.Lat == to.Lat && Math.Abs(to.Lat) < 90 && before * after != 0
                    && Math.Max(Math.Abs(before), Math.Abs(after)) < 180;
                if (Math.Abs(step) > 180 && (Math.Abs(step) < 360 || isPassing)) step -= 360 * Math.Sign(step);
                east += step;
                area += step * (from.Lat + to.Lat) / 2;
            }
            var turns = Math.Abs(Numbers.Round(east / 360));
            if (turns > 1 || (turns == 1 && Math.Abs(area / east) < 1e-9))
                throw Invalid("a ring circles the globe more than once, or at the equator");
            return writer.List(ring, (into, position) => into.Float(position.Lon).Float(position.Lat));
        }

        private static EarshotException Invalid(string problem) => Check.Invalid("watch.Within", problem);
    }
}
