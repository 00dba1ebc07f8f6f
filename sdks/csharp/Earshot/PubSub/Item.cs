using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>Which parts of an item an update has changed.</summary>
    public readonly struct ItemChanged
    {
        internal ItemChanged(bool attrs, string[] keys) => (Attrs, Keys) = (attrs, keys);

        public bool Attrs { get; }
        public bool Data => Keys.Count > 0;

        /// <summary>The names in the data that were changed, added or removed.</summary>
        public IReadOnlyList<string> Keys { get; }
    }

    /// <summary>A state, as a watch holds it. It changes only in Poll.</summary>
    public sealed class Item : IMovable
    {
        private readonly Watch watch;
        private WirePose pose, poseBefore;
        private ValueMap fields, fieldsBefore;
        private double timeMs, timeBeforeMs;

        /// <summary>The pose and the other attributes as one, made when it is asked for.</summary>
        private ValueMap? attrs;
        private Glide? glide;

        internal Item(Watch watch, Seen state)
        {
            (this.watch, Key, From, Data) = (watch, state.Key, state.From, state.Data);
            (pose, fields, timeMs) = (poseBefore, fieldsBefore, timeBeforeMs) =
                (state.Pose, state.Attrs, watch.Client.Events.TickMs);
        }

        public string Key { get; }
        public Peer From { get; }
        public ValueMap Data { get; private set; }

        public ValueMap Attrs
        {
            get
            {
                if (attrs != null) return attrs;
                var all = new ValueMap(fields);
                for (var component = 0; component < 4; component++)
                    if (!double.IsNaN(pose[component])) all[WirePose.Names[component]] = pose[component];
                return attrs = all.Freeze();
            }
        }

        /// <summary>
        /// Where to draw it now, between its past places, on the watch's axes; so on the globe X is the longitude. NaN
        /// if it has no place.
        /// </summary>
        public (double X, double Y) Smooth(double? delayMs = null)
        {
            Check.Number(delayMs, "smooth.delayMs", 0);
            var (client, spec) = (watch.Client, watch.Spec);
            // A watch that names no place still draws what has a longitude and a latitude.
            var axes = spec.Axes == ("x", "y") && double.IsNaN(pose.X) && fields.ContainsKey("lon") ? ("lon", "lat")
                : spec.Axes!.Value;
            var isOnSphere = spec.Globe != null
                || axes.Item1.ToLowerInvariant() is "lon" or "long" or "lng" or "longitude";
            lock (client.Gate)
            {
                if (glide == null || glide.Axes != axes || glide.IsOnSphere != isOnSphere)
                {
                    glide = new Glide(axes, isOnSphere,
                        new IntervalEstimator(client, () => watch.Spec.Pace, isOnSphere));
                    glide.Add(poseBefore, fieldsBefore, timeBeforeMs, timeBeforeMs);
                    glide.Add(pose, fields, timeMs, timeMs + client.Time.RoundTripMs / 2);
                }
                return glide.At(client.Time.SteadyMs(), delayMs);
            }
        }

        internal void Take(Seen state)
        {
            var keys = Data.KeysChangedIn(state.Data);
            if (keys.Length > 0) Data = state.Data;
            Take(state.Pose, fields.HasSameAs(state.Attrs) ? fields : state.Attrs, keys);
        }

        void IMovable.Move(in WirePose next) => Take(next, fields, Array.Empty<string>());

        private void Take(in WirePose nextPose, ValueMap nextFields, string[] keys)
        {
            if (watch.IsClosed) return;
            var hasNewAttrs = nextFields != fields || !nextPose.IsSameAs(pose);
            if (hasNewAttrs)
            {
                var events = watch.Client.Events;
                (poseBefore, fieldsBefore, timeBeforeMs) = (pose, fields, timeMs);
                (pose, fields, timeMs, attrs) = (nextPose, nextFields, events.TickMs, null);
                glide?.Add(pose, fields, timeMs, events.ArrivalMs);
            }
            if (hasNewAttrs || keys.Length > 0) watch.TellUpdated(this, new ItemChanged(hasNewAttrs, keys));
        }
    }
}
