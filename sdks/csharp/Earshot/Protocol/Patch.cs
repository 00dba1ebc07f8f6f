using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>A change within a large value, which builds the new bytes from the old.</summary>
    internal static class Patch
    {
        /// <summary>Only a value of at least this many bytes can be patched, so no smaller one need be kept.</summary>
        public const int LeastBytes = 64;

        /// <summary>
        /// A few bytes can copy the last value again and again, so the size is known before anything is allocated.
        /// </summary>
        public static byte[] Apply(byte[] last, byte[] patch, double maxBytes)
        {
            var reader = new Reader(patch);
            var parts = new List<ArraySegment<byte>> { reader.Blob() };
            while (!reader.IsDone)
            {
                var (start, length) = (reader.UInt(), reader.UInt());
                if (start + length > last.Length) throw Check.Malformed("a patch is out of range");
                parts.Add(new ArraySegment<byte>(last, (int)start, (int)length));
                parts.Add(reader.Blob());
            }
            if (parts.Sum(part => (long)part.Count) > maxBytes)
                throw Check.Malformed("a patch makes too large a value");
            var writer = new Writer();
            foreach (var part in parts) writer.Raw(part);
            return writer.ToArray();
        }
    }
}
