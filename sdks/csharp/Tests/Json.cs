using System;
using System.Collections.Generic;
using System.Globalization;
using System.Linq;

namespace Earshot.Tests
{
    /// <summary>
    /// JSON, which netstandard2.1 lacks, with the vectors' $bytes, $date and $number. It trusts its input.
    /// </summary>
    internal static class Json
    {
        public static Value Read(string text)
        {
            var at = 0;
            char Next()
            {
                while (char.IsWhiteSpace(text[at]) || text[at] is ',' or ':') at++;
                return text[at];
            }
            Value Any()
            {
                var (first, start) = (Next(), at++);
                if (first == '"')
                {
                    while (text[at] != '"') at += text[at] == '\\' ? 2 : 1;
                    return System.Text.RegularExpressions.Regex.Unescape(text.Substring(start + 1, at++ - start - 1));
                }
                if (first is '[' or '{')
                {
                    var items = new List<Value>();
                    while (Next() is not (']' or '}')) items.Add(Any());
                    at++;
                    return first == '[' ? items.ToArray()
                        : Special(Map(Enumerable.Range(0, items.Count / 2)
                        .Select(i => ((string)items[2 * i], items[2 * i + 1]))));
                }
                while (at < text.Length && (char.IsLetterOrDigit(text[at]) || text[at] is '.' or '+' or '-')) at++;
                return first switch { 't' => true, 'f' => false, 'n' => Value.Null, _ =>
                    Number(text.Substring(start, at - start)) };
            }
            return Any();
        }

        public static string Write(Value value) => value.Kind switch
        {
            ValueKind.String =>
                $"\"{string.Concat(((string)value).Select(c => c is < ' ' or > '~' or '"' or '\\' ? $"\\u{(int)c:x4}" : c.ToString()))}\"",
            ValueKind.List => $"[{string.Join(",", value.Items.Select(Write))}]",
            ValueKind.Map =>
                $"{{{string.Join(",", value.Entries.Where(each => !each.Value.IsAbsent).Select(each => $"{Write(each.Key)}:{Write(each.Value)}"))}}}",
            ValueKind.Bytes =>
                $"{{\"$bytes\":\"{BitConverter.ToString((byte[])value).Replace("-", "").ToLowerInvariant()}\"}}",
            ValueKind.Boolean => value.ToString(),
            ValueKind.Number when double.IsFinite((double)value) =>
                ((double)value).ToString("G17", CultureInfo.InvariantCulture),
            _ => "null",
        };

        public static ValueMap Map(params (string Key, Value Value)[] entries) =>
            Map((IEnumerable<(string, Value)>)entries);

        public static ValueMap Map(IEnumerable<(string Key, Value Value)> entries)
        {
            var map = new ValueMap();
            foreach (var (key, value) in entries) map.Put(key, value);
            return map;
        }

        public static byte[] Hex(string hex) =>
            Enumerable.Range(0, hex.Length / 2).Select(at => Convert.ToByte(hex.Substring(2 * at, 2), 16)).ToArray();

        public static double? Maybe(this Value value) => value.Kind == ValueKind.Number ? (double)value : (double?)null;

        public static string[] Texts(this Value value) => value.Items.Select(item => (string)item).ToArray();

        public static Value Of(double? number) => number ?? Value.Absent;

        public static Value Of(Peer peer) =>
            Map(("nodeId", peer.NodeId), ("user", peer.User == null ? Value.Absent : peer.User));

        private static double Number(string text) => text == "-0" ? BitConverter.Int64BitsToDouble(long.MinValue)
            : double.Parse(text, CultureInfo.InvariantCulture);

        private static Value Special(ValueMap map) =>
            map.ContainsKey("$bytes") ? Hex((string)map["$bytes"])
            : map.ContainsKey("$date") ? Value.Date((double)map["$date"])
            : map.ContainsKey("$number") ? Number((string)map["$number"])
            : (Value)map;
    }
}
