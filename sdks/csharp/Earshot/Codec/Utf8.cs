using System.Text;

namespace Earshot
{
    /// <summary>
    /// Text as bytes. A string in MessagePack may hold half a surrogate pair, as the three bytes of its code point.
    /// </summary>
    internal static class Utf8
    {
        public static readonly Encoding Strict = new UTF8Encoding(false, true);

        public static bool IsWellFormed(string text) => FindHalf(text, 0) < 0;

        public static byte[] EncodeWithHalves(string text)
        {
            if (IsWellFormed(text)) return Strict.GetBytes(text);
            var writer = new Writer();
            var start = 0;
            for (int half; (half = FindHalf(text, start)) >= 0; start = half + 1)
            {
                writer.Raw(Strict.GetBytes(text.Substring(start, half - start)));
                writer.Byte(0xed).Byte(0x80 | ((text[half] >> 6) & 0x3f)).Byte(0x80 | (text[half] & 0x3f));
            }
            return writer.Raw(Strict.GetBytes(text.Substring(start))).ToArray();
        }

        public static string DecodeWithHalves(byte[] bytes, int start, int length)
        {
            StringBuilder? before = null;
            var end = start + length;
            for (var at = start; at + 2 < end; at++)
            {
                if (bytes[at] != 0xed || bytes[at + 1] < 0xa0) continue;
                (before ??= new StringBuilder()).Append(Encoding.UTF8.GetString(bytes, start, at - start));
                before.Append((char)(0xd000 | ((bytes[at + 1] & 0x3f) << 6) | (bytes[at + 2] & 0x3f)));
                start = (at += 2) + 1;
            }
            return before + Encoding.UTF8.GetString(bytes, start, end - start);
        }

        private static int FindHalf(string text, int at)
        {
            for (; at < text.Length; at++)
            {
                if (char.IsSurrogatePair(text, at)) at++;
                else if (char.IsSurrogate(text[at])) return at;
            }
            return -1;
        }
    }
}
