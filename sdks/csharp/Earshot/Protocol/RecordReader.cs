using System;
using System.Linq;

namespace Earshot
{
    internal interface IRecordSink
    {
        void Move(int slot, in Step step);
        void Change(int slot, Change change);
        void Open(int slot, string key, Peer from, long serial, Change change);
        void Drop(int slot, LeaveReason reason);
        void Join(int slot, long watchId);
        void Part(int slot, long watchId, LeaveReason reason);
        void Incarnation(int slot, long incarnation);
    }

    /// <summary>
    /// Reads the records of one connection's ticks, and keeps what each slot's next move is predicted from.
    /// </summary>
    internal sealed class RecordReader
    {
        private Slot[] slots = new Slot[16];
        private int slotCount;
        private double timeMs;
        private Peer? lastFrom;

        /// <summary>Reads one run, of a tick that is so long after the last.</summary>
        public void Read(Reader reader, double sinceMs, IRecordSink sink)
        {
            timeMs += sinceMs;
            long slot = -1;
            while (!reader.IsDone)
            {
                int head = reader.Bytes[reader.At++];
                if (head >= Records.FirstShort)
                {
                    var code = (uint)(255 - head);
                    slot += 1 + code / 25;
                    ReadMove(reader, Known(slot), (int)(code % 5) - 2, (int)(code / 5 % 5) - 2, false, sink);
                }
                else if (head == 0) return;
                else if (head > Records.Skip) slot += Records.ShortGaps * (head - Records.Skip);
                else if (head >= Records.Open) ReadOp(reader, head, reader.UInt(), sink);
                else
                {
                    var (gap, kind) = ((head - 1) / 3, (head - 1) % 3);
                    slot = gap < Records.FarGap ? slot + 1 + gap : reader.UInt();
                    if (kind == Records.Change) sink.Change(Known(slot), Change.Read(reader));
                    else
                    {
                        var woven = reader.UInt();
                        ReadMove(reader, Known(slot), Records.Unweave(woven), Records.Unweave(woven >> 1),
                            kind == Records.Turn, sink);
                    }
                }
            }
        }

        private void ReadMove(Reader reader, int slot, int x, int y, bool isTurn, IRecordSink sink)
        {
            ref var known = ref slots[slot];
            if (known.SpanMs != 0) Scale(ref known);
            ref var step = ref known.Step;
            step.X += (short)x;
            step.Y += (short)y;
            if (isTurn || step.Heading != 0) step.Heading += (short)reader.Int();
            if (isTurn || step.Z != 0) step.Z += (short)reader.Int();
            sink.Move(slot, step);
        }

        /// <summary>Thinned moves come at uneven times, so their predictions are scaled by time.</summary>
        private void Scale(ref Slot slot)
        {
            var spanMs = timeMs - slot.MovedMs;
            var factor = spanMs / slot.SpanMs;
            short Scaled(short value) => (short)(int)(Math.Floor(value * factor + 0.5) % 65536);
            var last = slot.Step;
            slot.Step = new Step { X = Scaled(last.X), Y = Scaled(last.Y), Heading = Scaled(last.Heading),
                Z = Scaled(last.Z) };
            (slot.MovedMs, slot.SpanMs) = (timeMs, spanMs);
        }

        private void ReadOp(Reader reader, int op, long slot, IRecordSink sink)
        {
            switch (op)
            {
                case Records.Open:
                    if (slot > slotCount) throw Check.Malformed("a slot is out of order");
                    if (slot == slotCount && slotCount++ == slots.Length) Array.Resize(ref slots, 2 * slots.Length);
                    slots[slot] = default;
                    sink.Open((int)slot, reader.Text(), ReadPublisher(reader), reader.UInt(), Change.Read(reader));
                    break;
                case Records.Drop: sink.Drop(Known(slot), reader.Reason()); break;
                case Records.Join: sink.Join(Known(slot), reader.UInt()); break;
                case Records.Part: sink.Part(Known(slot), reason: reader.Reason(), watchId: reader.UInt()); break;
                case Records.Incarnation: sink.Incarnation(Known(slot), reader.UInt()); break;
                // Only the engines that fetch props apart need to know which change was the last.
                case Records.Last: Known(slot); break;
                case Records.Scale:
                    ref var scaled = ref slots[Known(slot)];
                    (scaled.MovedMs, scaled.SpanMs) = (timeMs, reader.UInt());
                    break;
                default: reader.Blob(); break;
            }
        }

        private Peer ReadPublisher(Reader reader)
        {
            if (reader.Peek > 2) return lastFrom = reader.Peer();
            var form = reader.Byte();
            if (form == 0) return lastFrom ?? throw Check.Malformed("the first state has no publisher");
            var nodeId = Convert.ToBase64String(reader.Take(12).ToArray()).Replace('+', '-').Replace('/', '_');
            return lastFrom = new Peer(nodeId, form == 2 ? reader.Text() : null);
        }

        private int Known(long slot) =>
            slot < slotCount ? (int)slot : throw Check.Malformed("a record names an empty slot");

        private struct Slot
        {
            public Step Step;

            /// <summary>When it last moved, and how long that step took; 0 if it is not scaled.</summary>
            public double MovedMs, SpanMs;
        }
    }
}
