using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// Conditions on attributes, all of which must hold. It never changes: each method returns a filter with one more.
    /// </summary>
    public sealed class Filter
    {
        public static readonly Filter All = new();
        private readonly Condition[] conditions;

        /// <summary>A filter that matches everything.</summary>
        public Filter() => conditions = Array.Empty<Condition>();

        private Filter(IEnumerable<Condition> conditions) => this.conditions = conditions.ToArray();

        public Filter Is(string name, Value value) => In(name, value);

        public Filter In(string name, params Value[] values) =>
            With(new Condition { Name = name, OneOf = values.Distinct().ToArray() });

        /// <summary>The attribute is present, and is none of these.</summary>
        public Filter Not(string name, params Value[] values) =>
            With(new Condition { Name = name, NoneOf = values.Distinct().ToArray() });

        public Filter Prefix(string name, string prefix) =>
            With(new Condition { Name = name, Prefix = prefix ?? throw Invalid(name, "expected a prefix, got null") });

        /// <summary>Both ends are included.</summary>
        public Filter Between(string name, double low, double high) =>
            low <= high
                ? With(new Condition { Name = name, Range = (low, high) })
                : throw Invalid(name, $"no number lies between {Check.Show(low)} and {Check.Show(high)}");

        public Filter Gte(string name, double low) => Between(name, low, double.PositiveInfinity);
        public Filter Lte(string name, double high) => Between(name, double.NegativeInfinity, high);
        public Filter Gt(string name, double low) => Gte(name, Numbers.NextUp(low));
        public Filter Lt(string name, double high) => Lte(name, -Numbers.NextUp(-high));

        internal Filter And(Filter? other) =>
            other == null ? this : other.conditions.Aggregate(this, (all, each) => all.With(each));

        internal Filter Renamed(Func<string, string> rename) => new(conditions.Select(each =>
        {
            each.Name = rename(each.Name);
            return each;
        }));

        internal bool HasRangeOn(string name) => conditions.Any(each => each.Name == name && each.Range != null);

        internal Filter Checked(string path, Limits limits)
        {
            limits.MaxAttrs.Check(conditions.Length, path + ": conditions");
            try
            {
                foreach (var each in conditions)
                {
                    var at = $"{path}.{Check.Name(each.Name, path + ": attribute name", limits)}";
                    Check.Text(each.Prefix ?? "", at, limits);
                    foreach (var values in each.Lists)
                    {
                        limits.MaxListValues.Check(values.Length, at + ": values");
                        foreach (var value in values) Check.Scalar(value, at, limits);
                    }
                }
            }
            catch (EarshotException error) when (error.Code == "invalid-argument")
            {
                throw new EarshotException("invalid-filter", error.Message);
            }
            return this;
        }

        internal Writer Write(Writer writer) => writer.List(conditions, (to, each) =>
        {
            to.Text(each.Name).Byte(each.Parts);
            if (each.Range is var (low, high)) to.Float(low).Float(high);
            foreach (var values in each.Lists) to.List(values, (into, value) => into.Scalar(value));
            return each.Prefix == null ? to : to.Text(each.Prefix);
        });

        private static EarshotException Invalid(string name, string problem) =>
            new("invalid-filter", $"filter.{name}: {problem}");

        /// <summary>
        /// Conditions on one attribute become one where they can, so that a broker indexes both ends of a range.
        /// </summary>
        private Filter With(Condition next)
        {
            var at = Array.FindIndex(conditions, each => each.Name == next.Name && (each.Parts & next.Parts & ~1) == 0);
            if (at < 0) return new Filter(conditions.Append(next));
            var merged = new Filter(conditions);
            ref var old = ref merged.conditions[at];
            if (old.Range is var (low, high) && next.Range is var (nextLow, nextHigh))
                next.Range = (Math.Max(low, nextLow), Math.Min(high, nextHigh));
            if (next.Range?.Low > next.Range?.High) throw Invalid(next.Name, "no number lies between these bounds");
            (old.Range, old.Prefix) = (next.Range ?? old.Range, next.Prefix ?? old.Prefix);
            (old.OneOf, old.NoneOf) = (next.OneOf ?? old.OneOf, next.NoneOf ?? old.NoneOf);
            return merged;
        }

        private struct Condition
        {
            public string Name;
            public (double Low, double High)? Range;
            public Value[]? OneOf, NoneOf;
            public string? Prefix;

            public int Parts => (Range == null ? 0 : 1) | (OneOf == null ? 0 : 2) | (NoneOf == null ? 0
                : 4) | (Prefix == null ? 0 : 8);
            public IEnumerable<Value[]> Lists => new[] { OneOf, NoneOf }.Where(values => values != null)!;
        }
    }
}
