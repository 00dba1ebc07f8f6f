using System;
using System.Globalization;

namespace Earshot
{
    /// <summary>Checks of arguments, and the errors that they throw.</summary>
    internal static class Check
    {
        public const double MaxSafeInteger = 9007199254740991;

        public static EarshotException Invalid(string path, string problem) =>
            new("invalid-argument", $"{path}: {problem}");

        public static EarshotException Malformed(string problem) =>
            new("malformed-frame", $"malformed frame: {problem}");

        /// <summary>A text as a message shows it: quoted, on one line, and short.</summary>
        public static string Show(string text) =>
            $"\"{(text.Length > 60 ? text.Substring(0, 60) + "..." : text).Replace("\n", "\\n").Replace("\r", "\\r")}\"";

        public static string Show(double number) => number.ToString("R", CultureInfo.InvariantCulture);

        public static double Number(double value, string path, double least = double.NegativeInfinity)
        {
            if (!double.IsFinite(value)) throw Invalid(path, $"expected a finite number, got {Show(value)}");
            if (value < least) throw Invalid(path, $"expected at least {Show(least)}, got {Show(value)}");
            return value;
        }

        public static double? Number(double? value, string path, double least = double.NegativeInfinity) =>
            value == null ? value : Number(value.Value, path, least);

        public static double Coordinate(double value, string path, double least = double.NegativeInfinity)
        {
            if (Math.Abs(Number(value, path, least)) <= MaxSafeInteger) return value;
            throw Invalid(path, $"{Show(value)} is too far from zero; the most is {Show(MaxSafeInteger)}");
        }

        public static string Text(string? text, string path, Limits limits)
        {
            if (text == null) throw Invalid(path, "expected a string, got null");
            limits.MaxTextLength.Check(text.Length, path + ": length");
            if (!Utf8.IsWellFormed(text)) throw Invalid(path, "it has half of a surrogate pair");
            return text;
        }

        public static string Name(string? name, string path, Limits limits) =>
            Text(name, path, limits).Length > 0 ? name! : throw Invalid(path, "it must not be empty");

        public static string Topic(string topic, Limits limits) =>
            Name(topic, "topic", limits)[0] != '$'
                ? topic
                : throw Invalid("topic", $"{Show(topic)} begins with \"$\", which is kept for the engines");

        public static Value Scalar(Value value, string path, Limits limits)
        {
            if (value.Kind == ValueKind.String) Text((string)value, path, limits);
            else if (value.Kind != ValueKind.Boolean
                && !(value.Kind == ValueKind.Number && double.IsFinite((double)value)))
                throw Invalid(path, $"expected a finite number, a string or a boolean, got {value.Kind}");
            return value;
        }

        /// <summary>
        /// Runs an action of the SDK's own, which may be left unfinished at a limit since it will be tried again.
        /// </summary>
        public static void UnlessAtLimit(Action action)
        {
            try { action(); }
            catch (EarshotException error) when (error.Code == "limit-exceeded") { }
        }
    }
}
