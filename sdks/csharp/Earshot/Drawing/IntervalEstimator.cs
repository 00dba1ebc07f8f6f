using System;

namespace Earshot
{
    /// <summary>
    /// Estimates how often one replica is updated. No message says whether a silence was thinning or a rest, so it must
    /// judge.
    /// </summary>
    internal sealed class IntervalEstimator
    {
        /// <summary>The longest interval that is readily believed of an object's own moves, or of a budget.</summary>
        private const double SlowestMs = 2000;

        /// <summary>
        /// Longer ones are believed up to a minute and its jitter, if they repeat or the object is a tracker. The
        /// others are rests.
        /// </summary>
        private const double LongestReportMs = 75_000;
        private const double QuickMs = 500;

        /// <summary>
        /// The delay is this many of the object's intervals, which leaves room for the next one to be longer.
        /// </summary>
        private const double Headroom = 1.5;
        private readonly Client client;
        private readonly Func<Pace?> paceNow;
        private readonly bool isTracker;
        private readonly double tickMs;

        /// <summary>The time between updates, and how late they come. Each rises at once, and falls slowly.</summary>
        private double intervalMs, latenessMs;
        private double lastGapMs, speed;

        /// <summary>How many gaps in a row have been like the one before.</summary>
        private int repeats;

        /// <summary>If so, two long gaps may well be two rests, and it takes a third to show a slow rate.</summary>
        private bool hasBeenQuick;

        /// <summary>A tracker is expected to report seldom, where an object of a game is expected to rest.</summary>
        public IntervalEstimator(Client client, Func<Pace?> paceNow, bool isTracker = false)
        {
            (this.client, this.paceNow, this.isTracker) = (client, paceNow, isTracker);
            tickMs = intervalMs = client.Welcome.TickMs;
        }

        /// <summary>How many times slower than the slowest object of a game it is updated, or 1.</summary>
        public double Slowness => Math.Max(1, intervalMs / SlowestMs);

        /// <summary>
        /// Takes an update, and returns for how much of the time since the last the object was on its way.
        /// </summary>
        public double Step(double gapMs, double length, double lateMs)
        {
            repeats = gapMs < 2.5 * lastGapMs && lastGapMs < 2.5 * gapMs ? repeats + 1 : 0;
            var stepMs = gapMs > 2 * intervalMs ? Judge(gapMs, length) : gapMs;
            if (length > 0) speed = length / stepMs;
            hasBeenQuick |= gapMs < QuickMs && lastGapMs > 0;
            lastGapMs = gapMs;
            intervalMs = Math.Max(stepMs, (intervalMs + stepMs) / 2);
            latenessMs = Math.Min(SlowestMs, Math.Max(lateMs, 0.9 * latenessMs));
            return stepMs;
        }

        /// <summary>How far in the past to draw: as asked, if updates come often enough for that.</summary>
        public double DelayMs(double? askedMs)
        {
            if (askedMs >= intervalMs + latenessMs) return askedMs.Value;
            var (longestMs, isCertain) = Bound();
            var canGrow = !isCertain || intervalMs > longestMs + tickMs || longestMs < 2 * tickMs;
            return Math.Min(Headroom * intervalMs,
                canGrow ? double.PositiveInfinity : longestMs + 2 * tickMs) + latenessMs + tickMs / 2;
        }

        /// <summary>
        /// The longest interval that the view can be thinned to, or 0. Under a budget or a quota that is only a fair
        /// guess.
        /// </summary>
        private (double LongestMs, bool IsCertain) Bound()
        {
            var pace = paceNow();
            var isCertain = !client.Thins && pace?.MaxBytesPerSecond == null;
            var longestMs = pace != null && (pace.Attenuates || pace.Fov != null)
                ? Math.Min(pace.MaxIntervalMs, Math.Max(SlowestMs, pace.IntervalMs))
                : pace?.IntervalMs ?? 0;
            return (isCertain ? longestMs : Math.Max(longestMs, SlowestMs), isCertain);
        }

        private double Judge(double gapMs, double length)
        {
            var (longestMs, isCertain) = Bound();
            var mostMs = longestMs + 2 * tickMs;
            var isReport = gapMs <= LongestReportMs && (isTracker || repeats > (hasBeenQuick ? 1 : 0));
            if (repeats > 0 && (isReport || gapMs <= Math.Max(mostMs, SlowestMs))) return gapMs;
            if (isCertain && gapMs >= 0.8 * longestMs && gapMs <= mostMs) return gapMs;
            if (gapMs > mostMs && !isReport) return intervalMs;
            // It could be either. It was no rest if the object has come as far as its speed would take it.
            return speed > 0 ? Math.Min(gapMs, Math.Max(intervalMs, 1.25 * length / speed)) : gapMs;
        }
    }
}
