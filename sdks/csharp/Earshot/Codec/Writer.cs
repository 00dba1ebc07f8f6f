using System;
using System.Collections.Generic;
using System.Text;

namespace Earshot
{
    /// <summary>Writes the wire's types into a buffer that grows.</summary>
    internal sealed class Writer
    {
        private byte[] bytes = new byte[64];

        public int Length { get; set; }
        public ArraySegment<byte> Written => new(bytes, 0, Length);

        public byte[] ToArray() => Written.ToArray();

        public Writer Byte(int value)
        {
            Reserve(1);
            bytes[Length++] = (byte)value;
            return this;
        }

        public Writer Flag(bool value) => Byte(value ? 1 : 0);

        public Writer UInt(long value)
        {
            for (; value >= 128; value >>= 7) Byte((int)(value & 127) | 128);
            return Byte((int)value);
        }

        public Writer Int(long value) => UInt(Zigzag(value));

        public Writer Float(double value)
        {
            var bits = BitConverter.DoubleToInt64Bits(value);
            for (var shift = 0; shift < 64; shift += 8) Byte((int)(bits >> shift));
            return this;
        }

        public Writer Raw(ArraySegment<byte> more)
        {
            Reserve(more.Count);
            if (more.Count > 0) Buffer.BlockCopy(more.Array, more.Offset, bytes, Length, more.Count);
            Length += more.Count;
            return this;
        }

        public Writer Blob(ArraySegment<byte> blob) => UInt(blob.Count).Raw(blob);

        public Writer Text(string text) => Blob(Encoding.UTF8.GetBytes(text));

        public Writer Scalar(Value value)
        {
            if (value.IsAbsent) return Byte(0);
            if (value.Kind == ValueKind.Boolean) return Byte((bool)value ? 2 : 1);
            if (value.Kind == ValueKind.String) return Byte(3).Text((string)value);
            return Number((double)value);
        }

        /// <summary>As a scalar, which is absent for null or NaN.</summary>
        public Writer Number(double? number)
        {
            if (!(number is double value) || double.IsNaN(value)) return Byte(0);
            return Numbers.IsWhole(value) && !Numbers.IsMinusZero(value) ? UInt(5 + Zigzag((long)value))
                : Byte(4).Float(value);
        }

        public Writer List<T>(IReadOnlyCollection<T> items, Func<Writer, T, Writer> writeItem)
        {
            UInt(items.Count);
            foreach (var item in items) writeItem(this, item);
            return this;
        }

        public Writer Texts(IReadOnlyCollection<string> texts) => List(texts, (writer, text) => writer.Text(text));

        private static long Zigzag(long value) => (value << 1) ^ (value >> 63);

        private void Reserve(int more)
        {
            if (Length + more > bytes.Length) Array.Resize(ref bytes, Math.Max(2 * bytes.Length, Length + more));
        }
    }
}
