using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    public enum ValueKind : byte { Absent, Null, Boolean, Number, String, Bytes, List, Map, Date }

    /// <summary>
    /// Any data that nodes exchange. The default is Absent, JavaScript's undefined, which removes what it is set to.
    /// </summary>
    public readonly struct Value : IEquatable<Value>
    {
        public static readonly Value Null = new(ValueKind.Null, 0, null);
        private readonly double number;
        private readonly object? reference;

        private Value(ValueKind kind, double number, object? reference) =>
            (Kind, this.number, this.reference) = (kind, number, reference);

        public static Value Absent => default;
        public ValueKind Kind { get; }
        public bool IsAbsent => Kind == ValueKind.Absent;

        /// <summary>The items of a list. Anything else has none.</summary>
        public IReadOnlyList<Value> Items => reference as Value[] ?? Array.Empty<Value>();

        /// <summary>The entries of a map. Anything else has none.</summary>
        public ValueMap Entries => reference as ValueMap ?? ValueMap.Empty;

        /// <summary>Absent if there is no such entry.</summary>
        public Value this[string key] => Entries[key];

        /// <summary>Absent if there is no such item.</summary>
        public Value this[int index] =>
            reference is Value[] items && (uint)index < items.Length ? items[index] : default;

        public static Value List(params Value[] items) => new(ValueKind.List, 0, items);

        /// <summary>The number, or the fallback if it is anything else.</summary>
        public double Or(double fallback) => Kind == ValueKind.Number ? number : fallback;

        /// <summary>The string, or the fallback if it is anything else.</summary>
        public string Or(string fallback) => reference as string ?? fallback;

        internal string? TextOrNull => reference as string;

        /// <summary>A whole number from the wire, or 0.</summary>
        internal long Whole => Math.Abs(Or(0)) <= Check.MaxSafeInteger ? (long)Or(0) : 0;

        public static implicit operator Value(bool value) => new(ValueKind.Boolean, value ? 1 : 0, null);
        public static implicit operator Value(double value) => new(ValueKind.Number, value, null);
        public static implicit operator Value(string? value) => Of(ValueKind.String, value);
        public static implicit operator Value(byte[]? value) => Of(ValueKind.Bytes, value);
        public static implicit operator Value(Value[]? value) => Of(ValueKind.List, value);
        public static implicit operator Value(ValueMap? value) => Of(ValueKind.Map, value);
        public static implicit operator Value(DateTimeOffset value) => Date(value.ToUnixTimeMilliseconds());

        public static explicit operator bool(Value value) => value.As(ValueKind.Boolean).number != 0;
        public static explicit operator double(Value value) => value.As(ValueKind.Number).number;
        public static explicit operator float(Value value) => (float)(double)value;
        public static explicit operator int(Value value) => checked((int)(double)value);
        public static explicit operator long(Value value) => checked((long)(double)value);
        public static explicit operator string(Value value) => (string)value.As(ValueKind.String).reference!;
        public static explicit operator byte[](Value value) => (byte[])value.As(ValueKind.Bytes).reference!;
        public static explicit operator DateTimeOffset(Value value) =>
            DateTimeOffset.FromUnixTimeMilliseconds((long)value.DateMs);

        public static bool operator ==(Value a, Value b) => a.Equals(b);
        public static bool operator !=(Value a, Value b) => !a.Equals(b);

        internal static Value Date(double timeMs) => new(ValueKind.Date, timeMs, null);

        internal double DateMs => As(ValueKind.Date).number;

        /// <summary>Compares contents, to any depth.</summary>
        public bool Equals(Value other)
        {
            if (Kind != other.Kind) return false;
            if (ReferenceEquals(reference, other.reference)) return number.Equals(other.number);
            return reference switch
            {
                byte[] bytes => bytes.AsSpan().SequenceEqual((byte[])other.reference!),
                Value[] items => items.SequenceEqual(other.Items),
                ValueMap map => map.HasSameAs(other.Entries),
                _ => Equals(reference, other.reference),
            };
        }

        public override bool Equals(object? other) => other is Value value && Equals(value);

        public override int GetHashCode() =>
            TextOrNull?.GetHashCode() ?? (number == 0 ? (int)Kind : number.GetHashCode());

        /// <summary>For people to read.</summary>
        public override string ToString() => Kind switch
        {
            ValueKind.Absent => "",
            ValueKind.Null => "null",
            ValueKind.Boolean => number != 0 ? "true" : "false",
            ValueKind.Number => Check.Show(number),
            ValueKind.Date => $"{Check.Show(number)} ms since 1970",
            ValueKind.Bytes => $"{((byte[])this).Length} bytes",
            ValueKind.List => $"[{string.Join(", ", Items)}]",
            _ => reference!.ToString(),
        };

        private static Value Of(ValueKind kind, object? reference) =>
            reference == null ? Null : new Value(kind, 0, reference);

        private Value As(ValueKind kind) =>
            Kind == kind ? this : throw Check.Invalid("value", $"expected {kind}, got {Kind}");
    }
}
