using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// What the last frame showed, for a host that rewinds. Each object is drawn with a delay of its own, so a call has
    /// the middle moment, and lists the objects that differ: for each, 3 bytes of a hash of its id, and 2 of the signed
    /// difference in ms.
    /// </summary>
    internal sealed class DrawnTimes
    {
        private const int MostEntries = 64;

        /// <summary>
        /// A frame says what the node shows for this long. And less than half a frame is not worth the bytes.
        /// </summary>
        private const double ShownMs = 250, LeastOffMs = 8;
        private readonly Dictionary<string, double> drawn = new();
        private long frame;
        private double frameMs = double.NegativeInfinity;

        /// <summary>An object that is at rest has no moment of its own.</summary>
        public void Note(string id, double? timeMs, long inFrame, double nowMs)
        {
            if (inFrame != frame) drawn.Clear();
            (frame, frameMs) = (inFrame, nowMs);
            if (timeMs == null) Forget(id);
            else drawn[id] = timeMs.Value;
        }

        public void Forget(string id) => drawn.Remove(id);

        /// <summary>
        /// The last item of a call. With nothing drawn lately, the node shows the last tick that Poll has told of.
        /// </summary>
        public Value Shown(double nowMs, double toldMs, double shiftMs)
        {
            if (nowMs - frameMs > ShownMs || drawn.Count == 0) return Value.List(Numbers.Round(toldMs + shiftMs));
            var middleMs = drawn.Values.OrderBy(timeMs => timeMs).ElementAt(drawn.Count / 2);
            var (sawMs, others) = (Numbers.Round(middleMs + shiftMs), Write(drawn, middleMs));
            return others.Length > 0 ? Value.List(sawMs, others) : Value.List(sawMs);
        }

        /// <summary>Of too many, those with the least delay are kept, since the rest are slow or far.</summary>
        public static byte[] Write(IEnumerable<KeyValuePair<string, double>> drawn, double middleMs)
        {
            var writer = new Writer();
            var entries = drawn.Select(each => (Id: each.Key, OffMs: Numbers.Round(each.Value - middleMs)))
                .Where(each => Math.Abs(each.OffMs) is >= LeastOffMs and <= short.MaxValue)
                    .OrderByDescending(each => each.OffMs);
            foreach (var (id, offMs) in entries.Take(MostEntries))
            {
                var hash = id.Aggregate(0x811c9dc5, (sum, letter) => unchecked((sum ^ letter) * 0x01000193));
                Packer.BigEndian(Packer.BigEndian(writer, hash >> 8, 3), (long)offMs, 2);
            }
            return writer.ToArray();
        }
    }
}
