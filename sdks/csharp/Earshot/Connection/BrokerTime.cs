using System;

namespace Earshot
{
    /// <summary>
    /// The cluster's time, as the times of frames tell it. The frame that came fastest tells it best. That time may
    /// jump, so ticks are kept on a steady timeline, which does not, and on which objects are drawn.
    /// </summary>
    internal sealed class BrokerTime
    {
        /// <summary>Clocks drift apart by less than this, so an old offset may be too high by as much.</summary>
        private const double Drift = 2e-4;
        private readonly Scheduler scheduler;
        private readonly Follower steady = new(), cluster = new();
        private double offsetMs, sampledAtMs;

        public BrokerTime(Scheduler scheduler) => this.scheduler = scheduler;

        /// <summary>The shortest time in which the broker has answered on this connection.</summary>
        public double RoundTripMs { get; set; }

        /// <summary>The last tick, on the steady timeline.</summary>
        public double TickMs { get; private set; }

        /// <summary>What is added to the steady timeline to give the cluster's time.</summary>
        public double ShiftMs { get; private set; }

        public double SteadyMs() => steady.Read(scheduler.NowMs, offsetMs + RoundTripMs / 2);

        public double NowMs() => cluster.Read(scheduler.NowMs, offsetMs + ShiftMs + RoundTripMs / 2);

        /// <summary>
        /// The cluster's time is this, whatever it was before: the connection is new, or the time has jumped.
        /// </summary>
        public void Restart(double timeMs)
        {
            sampledAtMs = scheduler.NowMs;
            TickMs = sampledAtMs + offsetMs;
            ShiftMs = timeMs - TickMs;
        }

        /// <summary>An empty tick is sent only to say that the time has jumped.</summary>
        public void Tick(double sinceMs, bool isEmpty)
        {
            var nowMs = scheduler.NowMs;
            TickMs += sinceMs;
            if (isEmpty) Restart(TickMs + ShiftMs);
            offsetMs = Math.Max(TickMs - nowMs, offsetMs - Drift * (nowMs - sampledAtMs));
            sampledAtMs = nowMs;
        }

        /// <summary>Follows an estimate of the time without going back or standing still.</summary>
        private sealed class Follower
        {
            /// <summary>
            /// A reading that is ahead runs slower until they meet: by half if it is this near, and else by a
            /// hundredth.
            /// </summary>
            private const double NearMs = 200;
            private double heldMs = double.NegativeInfinity, readAtMs;

            public double Read(double nowMs, double offsetMs)
            {
                heldMs = Math.Max(offsetMs, heldMs - (nowMs - readAtMs) * (heldMs - offsetMs < NearMs ? 0.5 : 0.01));
                readAtMs = nowMs;
                return nowMs + heldMs;
            }
        }
    }
}
