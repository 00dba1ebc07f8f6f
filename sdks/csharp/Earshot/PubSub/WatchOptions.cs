using System;
using System.Linq;

namespace Earshot
{
    public sealed class WatchOptions : FocusOptions
    {
        /// <summary>
        /// The attributes that are the watch's x and y. Default x and y, and on the globe lon and lat.
        /// </summary>
        public (string X, string Y)? Axes { get; set; }

        /// <summary>On the globe, centres on this place, in degrees.</summary>
        public (double Lat, double Lon)? Near { get; set; }

        /// <summary>
        /// The radius of a circle on the globe, round Near or Follow. The watch's other lengths are then in metres too.
        /// </summary>
        public double? RadiusMetres { get; set; }

        /// <summary>In degrees. With west above east, the box crosses longitude 180.</summary>
        public (double West, double South, double East, double North)? Bbox { get; set; }

        /// <summary>Polygons, each a list of closed rings, as in the coordinates of a GeoJSON MultiPolygon.</summary>
        public (double Lon, double Lat)[][][]? Within { get; set; }

        internal WatchSpec SpecOf(string topic, Filter filter, Limits limits)
        {
            var isFlat = Near == null && RadiusMetres == null && Bbox == null && Within == null;
            var spec = isFlat ? SpecAt(Follow, X, Y, Range, "watch", limits) : GlobeSpec(limits);
            var (x, y) = Axes ?? (isFlat ? ("x", "y") : ("lon", "lat"));
            if (Check.Name(x, "watch.Axes", limits) == Check.Name(y, "watch.Axes", limits))
                throw Check.Invalid("watch.Axes", "expected two attributes");
            if (isFlat && Margin > 0 && Range == null && !filter.HasRangeOn(x) && !filter.HasRangeOn(y))
                throw Check.Invalid("watch.Margin",
                    $"there is no range on {Check.Show(x)} or {Check.Show(y)} to widen; set Axes");
            (spec.Topic, spec.Axes, spec.Filter) = (topic, (x, y), filter.And(Where).Checked("filter", limits));
            return spec;
        }

        private WatchSpec GlobeSpec(Limits limits)
        {
            if (new object?[] { Near, Follow, Bbox, Within }.Where(place => place != null).Count() != 1)
                throw Check.Invalid("watch", "on the globe, give one of Near, Follow, Bbox and Within");
            if ((X ?? Y ?? Range) != null)
                throw Check.Invalid("watch", "X, Y and Range are for flat watches; give Near and RadiusMetres");
            var isCircle = Bbox == null && Within == null;
            if (isCircle != (RadiusMetres != null))
                throw Check.Invalid("watch.RadiusMetres", "it goes with Near or Follow, and they with it");
            if (Near is var (lat, lon)) GlobeShape.CheckPosition((lon, lat), "watch.Near");
            var spec = SpecAt(Follow, Near?.Lon, Near?.Lat, RadiusMetres, "watch", limits);
            if (isCircle) spec.Flags |= WatchSpec.Circle;
            spec.Globe = Bbox != null ? GlobeShape.OfBbox(Bbox.Value) : Within != null
                ? GlobeShape.OfPolygons(Within, limits) : Array.Empty<byte>();
            return spec;
        }
    }
}
