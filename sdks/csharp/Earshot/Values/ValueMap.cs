using System;
using System.Collections;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// Values by name: props, tags, attributes or data. One that the SDK hands out is read-only, and is replaced when
    /// it changes.
    /// </summary>
    public sealed class ValueMap : IReadOnlyDictionary<string, Value>
    {
        public static readonly ValueMap Empty = new ValueMap().Freeze();
        private readonly Dictionary<string, Value> entries;
        private bool isFrozen;

        public ValueMap() => entries = new Dictionary<string, Value>();

        /// <summary>A copy that can be written.</summary>
        public ValueMap(ValueMap other) => entries = new Dictionary<string, Value>(other.entries);

        public int Count => entries.Count;
        public IEnumerable<string> Keys => entries.Keys;
        public IEnumerable<Value> Values => entries.Values;

        /// <summary>Absent if there is no such entry.</summary>
        public Value this[string key]
        {
            get => entries.TryGetValue(key, out var value) ? value : default;
            set => entries[key] = isFrozen ? throw Check.Invalid(key, "this map is read-only; pass a new one to Set")
                : value;
        }

        public bool ContainsKey(string key) => entries.ContainsKey(key);
        public bool TryGetValue(string key, out Value value) => entries.TryGetValue(key, out value);
        public IEnumerator<KeyValuePair<string, Value>> GetEnumerator() => entries.GetEnumerator();
        IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

        public override string ToString() =>
            $"{{{string.Join(", ", entries.Select(each => $"{each.Key}: {each.Value}"))}}}";

        internal ValueMap Freeze()
        {
            isFrozen = true;
            return this;
        }

        /// <summary>Absent removes the entry.</summary>
        internal void Put(string key, Value value)
        {
            if (value.IsAbsent) entries.Remove(key);
            else entries[key] = value;
        }

        internal ValueMap With(ValueMap changes)
        {
            var merged = new ValueMap(this);
            foreach (var (key, value) in changes.entries) merged.Put(key, value);
            return merged.Freeze();
        }

        /// <summary>The entries whose names have this prefix, without it.</summary>
        internal ValueMap Under(char prefix)
        {
            ValueMap? found = null;
            foreach (var (key, value) in entries)
                if (key.Length > 0 && key[0] == prefix) (found ??= new ValueMap())[key.Substring(1)] = value;
            return found?.Freeze() ?? Empty;
        }

        internal ValueMap Only(string[] keys)
        {
            var picked = new ValueMap();
            foreach (var key in keys) picked.Put(key, this[key]);
            return picked.Freeze();
        }

        internal bool HasSameAs(ValueMap other) =>
            this == other || (Count == other.Count && entries.All(each => each.Value == other[each.Key]));

        /// <summary>Those that were changed, added or removed on the way to the next.</summary>
        internal string[] KeysChangedIn(ValueMap next) =>
            this == next ? Array.Empty<string>() : Keys.Union(next.Keys).Where(key => this[key] != next[key]).ToArray();
    }
}
