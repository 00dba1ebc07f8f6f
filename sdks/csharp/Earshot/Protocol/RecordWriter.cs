using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>Writes the records of a node's own states.</summary>
    internal sealed class RecordWriter
    {
        /// <summary>
        /// Claim options: the SDK has made the key up; and the key is to be taken from any holder of the same user.
        /// </summary>
        public const int MadeUp = 1, Takeover = 8;
        private readonly Writer writer;
        private int nextSlot;

        public RecordWriter(Writer writer) => this.writer = writer;

        public void Begin()
        {
            nextSlot = 0;
            writer.Byte((int)Up.States);
        }

        public void End() => writer.Byte(0);

        public void Open(int slot, string topic, string key, long serial, int claim, Change whole) =>
            whole.Write(writer.Byte(Records.Open).UInt(slot).Text(topic).Text(key).UInt(serial).Byte(claim));

        public void Drop(int slot) => writer.Byte(Records.Drop).UInt(slot).Byte((int)LeaveReason.Destroyed);

        public void Change(int slot, Change change) => change.Write(Head(slot, Records.Change));

        /// <summary>
        /// Writes the shortest record that takes the broker from one pose to the other, if anything has changed.
        /// </summary>
        public void Delta(int slot, ref Step last, in WirePose before, in WirePose now, IReadOnlyList<Field> fields)
        {
            if (fields.Count == 0 && now.IsSameAs(before)) return;
            var isStep = fields.Count == 0;
            short Difference(double from, double to)
            {
                if (to.Equals(from)) return 0;
                isStep &= Numbers.IsWhole(from) && Numbers.IsWhole(to) && Math.Abs(to - from) <= short.MaxValue;
                return isStep ? (short)(to - from) : (short)0;
            }
            var step = new Step
            {
                X = Difference(before.X, now.X), Y = Difference(before.Y, now.Y),
                Heading = Difference(before.Heading, now.Heading), Z = Difference(before.Z, now.Z),
            };
            if (isStep) Move(slot, ref last, step);
            else Change(slot, Earshot.Change.Between(before, now, fields));
        }

        private void Move(int slot, ref Step last, Step step)
        {
            var (x, y) = ((short)(step.X - last.X), (short)(step.Y - last.Y));
            var isTurn = (last.Heading == 0 && step.Heading != 0) || (last.Z == 0 && step.Z != 0);
            var gap = slot - nextSlot;
            if (!isTurn && (uint)(x + 2) < 5 && (uint)(y + 2) < 5 && (uint)gap < Records.SkippedGaps)
            {
                if (gap >= Records.ShortGaps) writer.Byte(Records.Skip + gap / Records.ShortGaps);
                writer.Byte(255 - 25 * (gap % Records.ShortGaps) - 5 * (y + 2) - (x + 2));
                nextSlot = slot + 1;
            }
            else Head(slot, isTurn ? Records.Turn : Records.Move).UInt(Records.Weave(x, y));
            if (isTurn || last.Heading != 0) writer.Int((short)(step.Heading - last.Heading));
            if (isTurn || last.Z != 0) writer.Int((short)(step.Z - last.Z));
            last = step;
        }

        private Writer Head(int slot, int kind)
        {
            var gap = (int)Math.Min((uint)(slot - nextSlot), Records.FarGap);
            nextSlot = slot + 1;
            writer.Byte(1 + 3 * gap + kind);
            return gap < Records.FarGap ? writer : writer.UInt(slot);
        }
    }
}
