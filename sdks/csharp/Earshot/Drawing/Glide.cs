using System;

namespace Earshot
{
    /// <summary>
    /// An item's track. On the sphere it is one of directions from the centre, so it takes the short way, also over 180
    /// or a pole.
    /// </summary>
    internal sealed class Glide
    {
        private readonly IntervalEstimator intervals;
        private Track? track;

        /// <summary>The item's last place, as it was given and on the track.</summary>
        private (double X, double Y) last = (double.NaN, double.NaN);
        private Pose lastPose;

        public Glide((string X, string Y) axes, bool isOnSphere, IntervalEstimator intervals) =>
            (Axes, IsOnSphere, this.intervals) = (axes, isOnSphere, intervals);

        public (string X, string Y) Axes { get; }
        public bool IsOnSphere { get; }

        public void Add(in WirePose pose, ValueMap attrs, double timeMs, double nowMs)
        {
            var (x, y) = (pose.NumberOf(Axes.X, attrs), pose.NumberOf(Axes.Y, attrs));
            if (double.IsNaN(x + y) || (x, y) == last || (IsOnSphere && !GlobeShape.IsOnGlobe(x, y))) return;
            var (east, north) = (x * Numbers.RadiansPerDegree, y * Numbers.RadiansPerDegree);
            last = (x, y);
            lastPose = IsOnSphere ? new Pose(Math.Cos(north) * Math.Cos(east), Math.Cos(north) * Math.Sin(east),
                Math.Sin(north)) : new Pose(x, y);
            track?.Add(lastPose, timeMs, nowMs, false);
            track ??= new Track(lastPose, timeMs, intervals);
        }

        public (double X, double Y) At(double nowMs, double? delayMs)
        {
            var pose = track?.PoseAt(nowMs, delayMs) ?? lastPose;
            // At rest it is exactly where it was reported, which the way through a direction would round.
            if (pose.DistanceTo(lastPose) == 0) return last;
            if (!IsOnSphere) return (pose.X, pose.Y);
            var across = Math.Sqrt(pose.X * pose.X + pose.Y * pose.Y);
            return (Math.Atan2(pose.Y, pose.X) / Numbers.RadiansPerDegree,
                Math.Atan2(pose.Z ?? 0, across) / Numbers.RadiansPerDegree);
        }
    }
}
