using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// Reads the wire's types. It trusts no length: nothing is allocated for bytes that are not there.
    /// </summary>
    internal sealed class Reader
    {
        public byte[] Bytes = Array.Empty<byte>();
        public int At, End;

        public Reader() { }

        public Reader(ArraySegment<byte> bytes) => Reset(bytes);

        public bool IsDone => At >= End;

        /// <summary>The next byte, or -1.</summary>
        public int Peek => At < End ? Bytes[At] : -1;

        public Reader Reset(ArraySegment<byte> bytes)
        {
            (Bytes, At, End) = (bytes.Array ?? Array.Empty<byte>(), bytes.Offset, bytes.Offset + bytes.Count);
            return this;
        }

        public byte Byte() => At < End ? Bytes[At++] : throw Check.Malformed("it ends early");

        public long UInt()
        {
            long value = 0;
            for (var shift = 0; shift < 56; shift += 7)
            {
                var next = Byte();
                value |= (long)(next & 127) << shift;
                if (next < 128 && value < 1L << 53) return value;
                if (next < 128) break;
            }
            throw Check.Malformed("a number is too large");
        }

        public long Int() => Unzigzag(UInt());

        public static long Unzigzag(long value) => (value >> 1) ^ -(value & 1);

        public double Float()
        {
            long bits = 0;
            for (var shift = 0; shift < 64; shift += 8) bits |= (long)Byte() << shift;
            return BitConverter.Int64BitsToDouble(bits);
        }

        /// <summary>A view of the frame, which lasts only as long as that.</summary>
        public ArraySegment<byte> Take(long length)
        {
            if (length > End - At) throw Check.Malformed("it ends early");
            At += (int)length;
            return new ArraySegment<byte>(Bytes, At - (int)length, (int)length);
        }

        public ArraySegment<byte> Blob() => Take(UInt());

        public string Text()
        {
            var blob = Blob();
            try { return Utf8.Strict.GetString(Bytes, blob.Offset, blob.Count); }
            catch (ArgumentException) { throw Check.Malformed("a text is not UTF-8"); }
        }

        public Peer Peer() => new(Text(), Text());

        public LeaveReason Reason()
        {
            var reason = Byte();
            return reason <= (byte)LeaveReason.Unreachable ? (LeaveReason)reason
                : throw Check.Malformed("unknown reason for a leave");
        }

        public Value Scalar()
        {
            var tag = UInt();
            if (tag >= 5) return Unzigzag(tag - 5);
            if (tag == 0) return Value.Absent;
            if (tag == 3) return Text();
            if (tag != 4) return tag == 2;
            var value = Float();
            return double.IsFinite(value) ? value : throw Check.Malformed("a number is not finite");
        }

        /// <summary>A scalar that is a number, or NaN if it is absent.</summary>
        public double Number()
        {
            var value = Scalar();
            return value.IsAbsent || value.Kind == ValueKind.Number ? value.Or(double.NaN)
                : throw Check.Malformed("expected a number");
        }

        public List<T> List<T>(Func<Reader, T> readItem)
        {
            var items = new List<T>();
            for (var count = UInt(); items.Count < count;) items.Add(readItem(this));
            return items;
        }
    }
}
