using System;
using System.Linq;

namespace Earshot
{
    /// <summary>Turns values into MessagePack, byte for byte as the TypeScript SDK does.</summary>
    internal static class Packer
    {
        private static readonly Limit AnyDepth = new("maxDepth", Unpacker.MaxDepth);

        /// <summary>Absent is no bytes at all, so that it stays apart from null.</summary>
        public static byte[] Pack(Value value) => Pack(value, "data", AnyDepth);

        public static byte[] PackList(params Value[] items) => Pack(items);

        /// <summary>A user's value, which is refused if it is past a limit.</summary>
        public static byte[] PackChecked(Value value, string path, Limits limits)
        {
            var bytes = Pack(value, path, limits.MaxDepth);
            limits.MaxDataBytes.Check(bytes.Length, path + ": size in bytes");
            return bytes;
        }

        private static byte[] Pack(Value value, string path, Limit maxDepth)
        {
            if (value.IsAbsent) return Array.Empty<byte>();
            var writer = new Writer();
            Write(value, 1);
            return writer.ToArray();

            void Write(Value each, int depth)
            {
                if (each.Kind == ValueKind.List || each.Kind == ValueKind.Map)
                    maxDepth.Check(depth, path + ": nesting");
                if (each.Kind == ValueKind.List)
                {
                    WriteCount(writer, each.Items.Count, 0x90, 0xdc);
                    foreach (var item in each.Items) Write(item, depth + 1);
                }
                else if (each.Kind == ValueKind.Map)
                {
                    var present = each.Entries.Where(entry => !entry.Value.IsAbsent).ToList();
                    WriteCount(writer, present.Count, 0x80, 0xde);
                    foreach (var (key, item) in present)
                    {
                        if (key == "__proto__")
                            throw Check.Invalid(path, "MessagePack decoders refuse the key __proto__; rename it");
                        WriteLeaf(writer, key);
                        Write(item, depth + 1);
                    }
                }
                else WriteLeaf(writer, each);
            }
        }

        private static void WriteLeaf(Writer writer, Value value)
        {
            if (value.Kind == ValueKind.Boolean) writer.Byte((bool)value ? 0xc3 : 0xc2);
            else if (value.Kind == ValueKind.Number) WriteNumber(writer, (double)value);
            else if (value.Kind == ValueKind.Date) WriteDate(writer, (long)value.DateMs);
            else if (value.Kind == ValueKind.Bytes) WriteSized(writer, 0xc4, ((byte[])value).Length).Raw((byte[])value);
            else if (value.Kind == ValueKind.String)
            {
                var bytes = Utf8.EncodeWithHalves((string)value);
                (bytes.Length < 32 ? writer.Byte(0xa0 + bytes.Length) : WriteSized(writer, 0xd9, bytes.Length))
                    .Raw(bytes);
            }
            else writer.Byte(0xc0);
        }

        private static void WriteNumber(Writer writer, double value)
        {
            if (Math.Floor(value) != value || Math.Abs(value) > Check.MaxSafeInteger || Numbers.IsMinusZero(value))
                BigEndian(writer.Byte(0xcb),
                    double.IsNaN(value) ? 0x7ff8L << 48 : BitConverter.DoubleToInt64Bits(value), 8);
            else if (value >= -32 && value < 128) writer.Byte((int)value);
            else if (value > 0) WriteSized(writer, 0xcc, (long)value);
            else
            {
                var power = value >= sbyte.MinValue ? 0 : value >= short.MinValue ? 1 : value >= int.MinValue ? 2 : 3;
                BigEndian(writer.Byte(0xd0 + power), (long)value, 1 << power);
            }
        }

        private static void WriteDate(Writer writer, long timeMs)
        {
            var seconds = (long)Math.Floor(timeMs / 1000.0);
            var nanoseconds = (timeMs - 1000 * seconds) * 1_000_000;
            if (seconds >> 34 != 0)
                BigEndian(BigEndian(writer.Byte(0xc7).Byte(12).Byte(0xff), nanoseconds, 4), seconds, 8);
            else if (nanoseconds == 0 && seconds >> 32 == 0) BigEndian(writer.Byte(0xd6).Byte(0xff), seconds, 4);
            else BigEndian(writer.Byte(0xd7).Byte(0xff), (nanoseconds << 34) | seconds, 8);
        }

        private static void WriteCount(Writer writer, int count, int shortHead, int longHead)
        {
            if (count < 16) writer.Byte(shortHead + count);
            else if (count <= ushort.MaxValue) BigEndian(writer.Byte(longHead), count, 2);
            else BigEndian(writer.Byte(longHead + 1), count, 4);
        }

        /// <summary>The heads for 1, 2, 4 and 8 bytes follow each other.</summary>
        private static Writer WriteSized(Writer writer, int firstHead, long value)
        {
            var power = value <= byte.MaxValue ? 0 : value <= ushort.MaxValue ? 1 : value <= uint.MaxValue ? 2 : 3;
            return BigEndian(writer.Byte(firstHead + power), value, 1 << power);
        }

        public static Writer BigEndian(Writer writer, long value, int size)
        {
            while (size-- > 0) writer.Byte((int)(value >> (8 * size)));
            return writer;
        }
    }
}
