using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    public sealed class ViewOptions : FocusOptions
    {
        /// <summary>In place of Follow: the view has what any of these objects sees.</summary>
        public string[]? FollowAll { get; set; }

        /// <summary>With false, walls and doors hide nothing, as for a minimap.</summary>
        public bool LineOfSight { get; set; } = true;

        /// <summary>The view is empty while what it follows is gone.</summary>
        public bool EndWithTarget { get; set; }

        /// <summary>Only objects whose z is within so much of the centre's. No z counts as 0.</summary>
        public double? Height { get; set; }

        /// <summary>Of a fixed centre.</summary>
        public double? Z { get; set; }

        /// <summary>One watch for each centre.</summary>
        internal List<WatchSpec> SpecsOf(string topic, Units units, Limits limits)
        {
            if (FollowAll != null && Follow != null)
                throw Check.Invalid("view", "give either Follow or FollowAll, not both");
            if (Range == null) throw Check.Invalid("view", "give a Range, and either Follow, or X and Y");
            limits.MaxViewRange.Check(Range.Value + (Margin ?? 0), "view: range and margin");
            return (FollowAll ?? new[] { Follow! }).Distinct().Select(follow =>
            {
                var spec = SpecAt(follow, X, Y, Range, "view", limits);
                spec.Flags |= WatchSpec.Hears | (LineOfSight ? 0 : WatchSpec.ThroughWalls) | (EndWithTarget
                    ? WatchSpec.EndsWithTarget : 0);
                (spec.Topic, spec.Axes) = (topic, ("x", "y"));
                (spec.X, spec.Y, spec.Z) =
                    (units.ToQuanta(X, "view.X"), units.ToQuanta(Y, "view.Y"), units.ToQuanta(Z, "view.Z"));
                (spec.Range, spec.Margin) =
                    (units.Distance(Range, "view.Range"), units.Distance(Margin ?? 0, "view.Margin"));
                spec.Height = units.Distance(Height, "view.Height");
                if (spec.Pace != null)
                    spec.Pace.CriticalRange = units.Distance(CriticalRange, "view.CriticalRange") ?? 0;
                spec.Filter = spec.Filter.Renamed(name => name == "type" ? name : "#" + name);
                return spec;
            }).ToList();
        }
    }
}
