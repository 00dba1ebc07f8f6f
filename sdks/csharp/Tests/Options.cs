using System.Linq;

namespace Earshot.Tests
{
    /// <summary>Filters and options, from JSON with the manual's names.</summary>
    internal static class Options
    {
        public static Filter FilterOf(Value json)
        {
            var filter = Filter.All;
            foreach (var (name, value) in json.Entries)
            {
                if (value.Kind == ValueKind.List) filter = filter.Between(name, (double)value[0], (double)value[1]);
                else if (value.Kind != ValueKind.Map) filter = filter.Is(name, value);
                foreach (var (op, operand) in value.Entries)
                    filter = op switch
                    {
                        "gt" => filter.Gt(name, (double)operand),
                        "gte" => filter.Gte(name, (double)operand),
                        "lt" => filter.Lt(name, (double)operand),
                        "lte" => filter.Lte(name, (double)operand),
                        "in" => filter.In(name, operand.Items.ToArray()),
                        "not" => filter.Not(name,
                            operand.Kind == ValueKind.List ? operand.Items.ToArray() : new[] { operand }),
                        _ => filter.Prefix(name, (string)operand),
                    };
            }
            return filter;
        }

        public static ViewOptions ViewOf(Value json) => WithFocus(json, new ViewOptions
        {
            FollowAll = json["follow"].Kind == ValueKind.List ? json["follow"].Texts() : null,
            LineOfSight = json["lineOfSight"] != false,
            EndWithTarget = json["endWithTarget"] == true,
            Height = json["height"].Maybe(),
            Z = json["z"].Maybe(),
        });

        public static WatchOptions WatchOf(Value json)
        {
            var (axes, near, box, within) = (json["axes"], json["near"], json["bbox"], json["within"]);
            var polygons = within["type"] == "Polygon" ? Value.List(within["coordinates"]) : within["coordinates"];
            return WithFocus(json, new WatchOptions
            {
                Axes = axes.IsAbsent ? null : ((string)axes[0], (string)axes[1]),
                Near = near.IsAbsent ? null : ((double)near["lat"], (double)near["lon"]),
                RadiusMetres = json["radiusMetres"].Maybe(),
                Bbox = box.IsAbsent ? null : ((double)box[0], (double)box[1], (double)box[2], (double)box[3]),
                Within = within.IsAbsent ? null : polygons.Items.Select(rings =>
                    rings.Items.Select(ring => ring.Items.Select(at => ((double)at[0], (double)at[1])).ToArray())
                        .ToArray()).ToArray(),
            });
        }

        private static T WithFocus<T>(Value json, T options) where T : FocusOptions
        {
            (options.Follow, options.X, options.Y) = (json["follow"].TextOrNull, json["x"].Maybe(), json["y"].Maybe());
            (options.Range, options.Margin, options.MaxItems) =
                (json["range"].Maybe(), json["margin"].Maybe(), (int?)json["maxItems"].Maybe());
            (options.Shape, options.Where) =
                (json["shape"] == "circle" ? Shape.Circle : Shape.Square, FilterOf(json["where"]));
            options.Props = json["props"].Kind == ValueKind.List ? json["props"].Texts() : null;
            (options.IntervalMs, options.MaxIntervalMs) = (json["intervalMs"].Or(0), json["maxIntervalMs"].Maybe());
            (options.CriticalRange, options.FovDegrees, options.Heading) =
                (json["criticalRange"].Maybe(), json["fovDegrees"].Maybe(), json["heading"].Maybe());
            (options.Attenuate, options.MaxBytesPerSecond) =
                (json["attenuate"] == true, json["maxBytesPerSecond"].Maybe());
            return options;
        }
    }
}
