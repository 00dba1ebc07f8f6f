using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// A map that forgets the entries that were set least lately. It keeps at least its capacity, and at most twice
    /// that.
    /// </summary>
    internal sealed class Recent<T>
    {
        private readonly int capacity;
        private Dictionary<string, T> newer = new(), older = new();

        public Recent(int capacity) => this.capacity = capacity;

        public T? Get(string key) =>
            newer.TryGetValue(key, out var value) || older.TryGetValue(key, out value) ? value : default;

        public void Set(string key, T value)
        {
            newer[key] = value;
            if (newer.Count < capacity) return;
            (older, newer) = (newer, older);
            newer.Clear();
        }
    }
}
