namespace Earshot
{
    /// <summary>Why a state has left a watch, or an object a view.</summary>
    public enum LeaveReason { OutOfView, Destroyed, Unreachable }

    /// <summary>
    /// States travel as a run of records, each about one slot. A record's gap is the number of slots that it skips. Its
    /// first byte:
    /// <code>
    /// 0          the run ends; so it does with its frame
    /// 1 to 39    1 + 3 * gap + kind; a gap of 12 says that the slot follows
    /// 40 to 47   an op, and the slot follows
    /// 48 to 55   47 + n, which adds 8 * n to the next gap
    /// 56 to 255  a whole move: 255 - 25 * gap - 5 * (y + 2) - (x + 2), where x and y are the residual of its step
    /// </code>
    /// </summary>
    internal static class Records
    {
        public const int Move = 0, Turn = 1, Change = 2;
        public const int Open = 40, Drop = 41, Join = 42, Part = 43, Last = 44, Incarnation = 45, Scale = 46;
        public const int FarGap = 12, Skip = 47, FirstShort = 56, ShortGaps = 8, SkippedGaps = 72;

        /// <summary>Two 16-bit integers, zigzagged and woven bit by bit.</summary>
        public static long Weave(short x, short y) => Spread(x) | (Spread(y) << 1);

        /// <summary>The x of a woven pair. For its y, shift the pair right by one.</summary>
        public static int Unweave(long woven)
        {
            var bits = (int)(woven & 0x55555555);
            bits = (bits | (bits >> 1)) & 0x33333333;
            bits = (bits | (bits >> 2)) & 0x0f0f0f0f;
            bits = (bits | (bits >> 4)) & 0x00ff00ff;
            bits = (bits | (bits >> 8)) & 0xffff;
            return (bits >> 1) ^ -(bits & 1);
        }

        private static long Spread(int value)
        {
            long bits = (value << 1) ^ (value >> 31);
            bits = (bits | (bits << 8)) & 0x00ff00ff;
            bits = (bits | (bits << 4)) & 0x0f0f0f0f;
            bits = (bits | (bits << 2)) & 0x33333333;
            return (bits | (bits << 1)) & 0x55555555;
        }
    }

    /// <summary>
    /// What one move adds to a pose. A slot's last step predicts its next, and all sums wrap round in 16 bits.
    /// </summary>
    internal struct Step
    {
        public short X, Y, Heading, Z;
    }
}
