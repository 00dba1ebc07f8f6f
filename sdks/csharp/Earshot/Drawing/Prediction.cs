using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// Shows a player its own moves at once, and gives way smoothly where the server decides otherwise.
    /// </summary>
    public sealed class Prediction
    {
        /// <summary>
        /// An input that has had no effect for this long, and four round trips, was lost, as when a server died with
        /// it.
        /// </summary>
        private const double LostMs = 2000;

        /// <summary>An error shrinks to a third in this time.</summary>
        private const double FadeMs = 100;
        private readonly Client client;
        private readonly Replica replica;
        private readonly string name;
        private readonly Func<Pose, Value, Pose> step;
        private readonly double stepMs;

        /// <summary>The inputs that the replica does not include yet.</summary>
        private readonly Queue<(long Seq, Value Input, double AtMs)> pending = new();

        /// <summary>Where the object will be once the server has run every input up to goalSeq.</summary>
        private Pose goal;
        private long goalSeq;
        private int? teleports;

        /// <summary>Differences from the goal that are drawn, each shrinking from its time on.</summary>
        private (Pose By, double AtMs) error, stride;

        internal Prediction(Client client, Replica replica, string name, Func<Pose, Value, Pose> step, double stepMs) =>
            (this.client, this.replica, this.name, this.step, this.stepMs) =
                (client, replica, name, step, Check.Number(stepMs, "predict.stepMs", 0));

        /// <summary>Sends the input, as the replica's Send does.</summary>
        public long Send(Value input)
        {
            var seq = replica.Send(name, input);
            pending.Enqueue((seq, Unpacker.Unpack(Packer.Pack(input)), client.Scheduler.NowMs));
            Pose();
            return seq;
        }

        /// <summary>
        /// The pose to draw now. It starts from the server's, and runs again the inputs that that lacks.
        /// </summary>
        public Pose Pose()
        {
            var nowMs = client.Scheduler.NowMs;
            while (pending.TryPeek(out var first) && (first.Seq <= replica.LastInput
                || nowMs - first.AtMs >= LostMs + 4 * client.RttMs)) pending.Dequeue();
            // The pose before is without the inputs that are new. How that differs from the last goal is the server's
            // correction.
            var (pose, before, lastSeq) = (replica.Pose, replica.Pose, goalSeq);
            foreach (var (seq, input, _) in pending)
            {
                pose = step(pose, input);
                if (seq <= goalSeq) before = pose;
                else lastSeq = seq;
            }
            if (teleports != replica.Teleports) error = stride = default;
            else error = (goal.Minus(before).Plus(error.By, Math.Exp((error.AtMs - nowMs) / FadeMs)), nowMs);
            if (lastSeq > goalSeq) stride = (before.Minus(pose).Plus(stride.By, StrideLeft(nowMs)), nowMs);
            (goal, goalSeq, teleports) = (pose, lastSeq, replica.Teleports);
            return pose.Plus(error.By).Plus(stride.By, StrideLeft(nowMs));
        }

        private double StrideLeft(double nowMs) =>
            nowMs - stride.AtMs < stepMs ? 1 - (nowMs - stride.AtMs) / stepMs : 0;
    }
}
