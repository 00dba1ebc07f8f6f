using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>Which parts of an object an update has changed.</summary>
    public readonly struct Changed
    {
        internal static readonly Changed OnlyPose = new(true);
        private readonly string[]? keys;

        internal Changed(bool pose, string[]? keys = null, bool tags = false, bool owner = false) =>
            (Pose, this.keys, Tags, Owner) = (pose, keys, tags, owner);

        public bool Pose { get; }
        public bool Props => keys?.Length > 0;

        /// <summary>The names of the properties that were changed, added or removed, private ones included.</summary>
        public IReadOnlyList<string> Keys => keys ?? Array.Empty<string>();
        public bool Tags { get; }
        public bool Owner { get; }
    }
}
