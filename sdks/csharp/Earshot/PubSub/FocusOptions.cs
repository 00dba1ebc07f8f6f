using System;
using System.Linq;

namespace Earshot
{
    public enum Shape { Square, Circle }

    /// <summary>The options that views and watches share.</summary>
    public abstract class FocusOptions
    {
        /// <summary>Centres on the object with this id, or the state with this key, and moves with it.</summary>
        public string? Follow { get; set; }

        /// <summary>Or centres on this point.</summary>
        public double? X { get; set; }
        public double? Y { get; set; }

        /// <summary>Half the width of the square, or the radius of the circle. Edges are included.</summary>
        public double? Range { get; set; }
        public Shape Shape { get; set; }

        /// <summary>Only what matches this. In a view it is about tags, and "type".</summary>
        public Filter? Where { get; set; }

        /// <summary>Something held leaves only this far past the edge.</summary>
        public double? Margin { get; set; }

        /// <summary>Only this many, the nearest.</summary>
        public int? MaxItems { get; set; }

        /// <summary>Only these properties are sent.</summary>
        public string[]? Props { get; set; }

        /// <summary>The least time between updates of one object. It is divided by the object's relevance.</summary>
        public double IntervalMs { get; set; }

        /// <summary>Within this distance, relevance is 1 in every direction.</summary>
        public double? CriticalRange { get; set; }

        /// <summary>Outside this angle round the heading, relevance is 0.</summary>
        public double? FovDegrees { get; set; }

        /// <summary>Where the field of view faces, in radians. By default, as what is followed does.</summary>
        public double? Heading { get; set; }

        /// <summary>Relevance falls from 1 at CriticalRange to 0 at Range.</summary>
        public bool Attenuate { get; set; }

        /// <summary>
        /// The longest that low relevance makes an interval. Default 2000, or IntervalMs if that is more.
        /// </summary>
        public double? MaxIntervalMs { get; set; }

        /// <summary>A budget for all updates together.</summary>
        public double? MaxBytesPerSecond { get; set; }

        /// <summary>The place is given apart, since a subclass may have it from options of its own.</summary>
        internal WatchSpec SpecAt(string? follow, double? x, double? y, double? range, string path, Limits limits)
        {
            if ((x == null) != (y == null)) throw Check.Invalid(path, "give both X and Y");
            if (x != null && follow != null) throw Check.Invalid(path, "give either Follow, or X and Y, not both");
            var hasCentre = x != null || follow != null;
            if (hasCentre && range == null) throw Check.Invalid(path, "give a Range");
            if (!hasCentre && (range != null || Shape != Shape.Square || MaxItems != null || Attenuate
                || (CriticalRange ?? FovDegrees ?? Heading) != null))
                throw Check.Invalid(path, "give Follow, or X and Y, to centre on");
            Check.Number(MaxItems, path + ".MaxItems", 0);
            limits.MaxProps.Check(Props?.Length ?? 0, path + ".Props: count");
            return new WatchSpec
            {
                Flags = Shape == Shape.Circle ? WatchSpec.Circle : 0,
                Follow = follow == null ? null : Check.Name(follow, path + ".Follow", limits),
                X = Check.Number(x, path + ".X"),
                Y = Check.Number(y, path + ".Y"),
                Range = Check.Number(range, path + ".Range", 0),
                Margin = Check.Number(Margin, path + ".Margin", 0),
                MaxItems = MaxItems,
                Filter = (Where ?? Filter.All).Checked(path + ".Where", limits),
                Props = Props?.Select(name => Check.Text(name, path + ".Props", limits)).Distinct()
                    .OrderBy(name => name, StringComparer.Ordinal).ToArray(),
                Pace = PaceOf(range, path),
            };
        }

        private Pace? PaceOf(double? range, string path)
        {
            var pace = new Pace
            {
                IntervalMs = Check.Number(IntervalMs, path + ".IntervalMs", 0),
                MaxIntervalMs =
                    Check.Number(MaxIntervalMs ?? Math.Max(2000, IntervalMs), path + ".MaxIntervalMs", IntervalMs),
                CriticalRange = Check.Number(CriticalRange ?? 0, path + ".CriticalRange", 0),
                Fov = FovDegrees == 360 ? null : FovDegrees * Math.PI / 180,
                Heading = Check.Number(Heading, path + ".Heading"),
                MaxBytesPerSecond = Check.Number(MaxBytesPerSecond, path + ".MaxBytesPerSecond", 1),
                Attenuates = Attenuate,
            };
            if (CriticalRange > range) throw Check.Invalid(path + ".CriticalRange", "it is past the range");
            if (FovDegrees is not (null or (> 0 and <= 360)))
                throw Check.Invalid(path + ".FovDegrees", "expected more than 0 and at most 360");
            return IntervalMs == 0 && !Attenuate && pace.Fov == null && MaxBytesPerSecond == null ? null : pace;
        }
    }
}
