using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>Turns MessagePack from anyone into values, which share no memory with it.</summary>
    internal static class Unpacker
    {
        /// <summary>Above any limits.maxDepth, and within what recursion can bear.</summary>
        public const int MaxDepth = 1024;

        public static Value Unpack(ArraySegment<byte> bytes)
        {
            if (bytes.Count == 0) return Value.Absent;
            var reader = new Reader(bytes);
            var value = Read(reader, 0);
            return reader.IsDone ? value : throw Check.Malformed("bytes follow the data");
        }

        /// <summary>A value that was wrapped in a MessagePack binary, where no broker has looked.</summary>
        public static Value UnpackWrapped(Value wrapped) =>
            wrapped.Kind == ValueKind.Bytes ? Unpack((byte[])wrapped) : throw Check.Malformed("expected data");

        private static Value Read(Reader reader, int depth)
        {
            int head = reader.Byte();
            switch (head)
            {
                case < 0x80 or >= 0xe0: return (sbyte)head;
                case < 0x90: return ReadMap(reader, head - 0x80, depth);
                case < 0xa0: return ReadList(reader, head - 0x90, depth);
                case < 0xc0: return ReadText(reader, head - 0xa0);
                case 0xc0: return Value.Null;
                case 0xc2 or 0xc3: return head == 0xc3;
                case >= 0xc4 and <= 0xc6: return reader.Take(BigEndian(reader, 1 << (head - 0xc4))).ToArray();
                case >= 0xc7 and <= 0xc9: return ReadExtension(reader, BigEndian(reader, 1 << (head - 0xc7)));
                case 0xca: return BitConverter.Int32BitsToSingle((int)BigEndian(reader, 4));
                case 0xcb: return BitConverter.Int64BitsToDouble(BigEndian(reader, 8));
                case >= 0xcc and <= 0xcf: return (double)(ulong)BigEndian(reader, 1 << (head - 0xcc));
                case >= 0xd0 and <= 0xd3:
                    var size = 1 << (head - 0xd0);
                    return BigEndian(reader, size) << (64 - 8 * size) >> (64 - 8 * size);
                case >= 0xd4 and <= 0xd8: return ReadExtension(reader, 1 << (head - 0xd4));
                case >= 0xd9 and <= 0xdb: return ReadText(reader, BigEndian(reader, 1 << (head - 0xd9)));
                case 0xdc or 0xdd: return ReadList(reader, BigEndian(reader, 2 << (head - 0xdc)), depth);
                case 0xde or 0xdf: return ReadMap(reader, BigEndian(reader, 2 << (head - 0xde)), depth);
                default: throw Check.Malformed("data is not MessagePack");
            }
        }

        private static Value ReadText(Reader reader, long length)
        {
            var bytes = reader.Take(length);
            return Utf8.DecodeWithHalves(reader.Bytes, bytes.Offset, bytes.Count);
        }

        private static Value ReadList(Reader reader, long count, int depth)
        {
            var inner = Deeper(depth);
            var items = new List<Value>();
            while (items.Count < count) items.Add(Read(reader, inner));
            return items.ToArray();
        }

        private static Value ReadMap(Reader reader, long count, int depth)
        {
            var inner = Deeper(depth);
            var map = new ValueMap();
            for (; count > 0; count--)
            {
                var key = Read(reader, inner);
                if (key.Kind != ValueKind.String && key.Kind != ValueKind.Number)
                    throw Check.Malformed("a key in data must be a string or a number");
                map[key.ToString()] = Read(reader, inner);
            }
            return map.Freeze();
        }

        /// <summary>A timestamp is a date. Any other extension is given as its type and data.</summary>
        private static Value ReadExtension(Reader reader, long length)
        {
            var type = (sbyte)reader.Byte();
            if (type != -1) return new ValueMap { ["type"] = type, ["data"] = reader.Take(length).ToArray() }.Freeze();
            if (length == 4) return Date(BigEndian(reader, 4), 0);
            if (length == 12) return Date(nanoseconds: BigEndian(reader, 4), seconds: BigEndian(reader, 8));
            if (length != 8) throw Check.Malformed("a timestamp has the wrong size");
            var both = (ulong)BigEndian(reader, 8);
            return Date((long)(both & ((1UL << 34) - 1)), (long)(both >> 34));
        }

        private static Value Date(long seconds, long nanoseconds) =>
            Value.Date(seconds * 1000.0 + nanoseconds / 1_000_000);

        private static int Deeper(int depth) =>
            depth < MaxDepth ? depth + 1 : throw Check.Malformed("data is nested too deeply");

        private static long BigEndian(Reader reader, int size)
        {
            long value = 0;
            while (size-- > 0) value = (value << 8) | reader.Byte();
            return value;
        }
    }
}
