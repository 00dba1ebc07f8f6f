using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// Interpolation: the recent poses of one replica or item, played back with a delay. It only ever draws between
    /// poses that the object really had. The delay follows the object's rate of updates, and changes by playing a
    /// little faster or slower.
    /// </summary>
    internal sealed class Track
    {
        /// <summary>Enough for the longest delay to be caught up with, when a slow object turns fast.</summary>
        private const int KeptSamples = 128;
        private const int MaxPlayheads = 4;

        /// <summary>
        /// To change its delay, a playhead runs faster or slower by up to these shares: fully when it is this far off.
        /// </summary>
        private const double MostFaster = 0.75, MostSlower = 0.5, LeastChange = 0.1, FarOffMs = 400;

        /// <summary>
        /// Past this lag, being right matters more than being even, and the speed rises further with the lag.
        /// </summary>
        private const double CatchUpLagMs = 1200;
        private const double LateMs = 100;
        private readonly IntervalEstimator intervals;

        /// <summary>Until its StartMs, the object is drawn standing at the sample before.</summary>
        private readonly List<(Pose Pose, double TimeMs, double StartMs, bool IsJump)> samples = new();

        /// <summary>One for each delay that is asked for.</summary>
        private readonly List<Playhead> playheads = new(1);

        public Track(Pose pose, double timeMs, IntervalEstimator intervals)
        {
            this.intervals = intervals;
            samples.Add((pose, timeMs, timeMs, true));
        }

        /// <summary>The moment that PoseAt last drew, and whether the object was on its way then.</summary>
        public double DrawnMs { get; private set; }
        public bool IsMoving { get; private set; }

        public void Add(Pose pose, double tickMs, double nowMs, bool isJump)
        {
            var last = samples[samples.Count - 1];
            var timeMs = Math.Max(tickMs, last.TimeMs + 1);
            var startMs =
                timeMs - intervals.Step(timeMs - last.TimeMs, isJump ? 0 : pose.DistanceTo(last.Pose), nowMs - timeMs);
            // A playhead that has run out of poses skips the time for which the object stood still, which would draw
            // the same.
            foreach (var playhead in playheads)
                if (playhead.TimeMs >= last.TimeMs) playhead.TimeMs = startMs;
            if (samples.Count == 2 * KeptSamples) samples.RemoveRange(0, KeptSamples);
            samples.Add((pose, timeMs, startMs, isJump));
        }

        public Pose PoseAt(double nowMs, double? delayMs)
        {
            var timeMs = Play(nowMs, delayMs);
            var at = samples.Count - 1;
            while (at > 0 && samples[at - 1].TimeMs > timeMs) at--;
            var to = samples[at];
            if (at == 0 || timeMs >= to.TimeMs) return to.Pose;
            var from = samples[at - 1].Pose;
            if (to.IsJump || timeMs <= to.StartMs) return from;
            var between = from.Plus(to.Pose.Minus(from), (timeMs - to.StartMs) / (to.TimeMs - to.StartMs));
            return new Pose(between.X, between.Y, from.Z == null || to.Pose.Z == null ? to.Pose.Z : between.Z,
                between.Heading);
        }

        private double Play(double nowMs, double? delayMs)
        {
            var wantedMs = nowMs - intervals.DelayMs(delayMs);
            var playhead = PlayheadFor(delayMs, wantedMs, nowMs);
            var elapsedMs = nowMs - playhead.DrawnAtMs;
            var offMs = wantedMs - (playhead.TimeMs + elapsedMs);
            var feltMs = offMs / intervals.Slowness;
            var most = offMs > 0 ? MostFaster + 2 * Math.Max(0, feltMs - CatchUpLagMs) / CatchUpLagMs : MostSlower;
            var share = Math.Min(most, Math.Max(LeastChange, Math.Abs(feltMs) / FarOffMs));
            var timeMs = playhead.TimeMs + elapsedMs + (offMs < 0 ? -1 : 1) * Math.Min(Math.Abs(offMs),
                share * elapsedMs);
            (playhead.TimeMs, playhead.DrawnAtMs) = (Math.Min(timeMs, samples[samples.Count - 1].TimeMs), nowMs);
            // A playhead stops at the last pose. That is the moment drawn while the next is late, but not once the
            // object rests.
            IsMoving = playhead.TimeMs == timeMs || wantedMs - playhead.TimeMs < LateMs;
            DrawnMs = IsMoving ? playhead.TimeMs : wantedMs;
            return playhead.TimeMs;
        }

        /// <summary>
        /// A caller that varies its delay from frame to frame takes over its last playhead, instead of jumping.
        /// </summary>
        private Playhead PlayheadFor(double? delayMs, double timeMs, double nowMs)
        {
            foreach (var playhead in playheads)
                if (playhead.DelayMs == delayMs) return playhead;
            if (playheads.Count < MaxPlayheads) playheads.Add(new Playhead { TimeMs = timeMs, DrawnAtMs = nowMs });
            playheads[playheads.Count - 1].DelayMs = delayMs;
            return playheads[playheads.Count - 1];
        }

        private sealed class Playhead
        {
            public double? DelayMs;
            public double TimeMs, DrawnAtMs;
        }
    }
}
