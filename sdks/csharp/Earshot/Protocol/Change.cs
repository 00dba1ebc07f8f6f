using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>The body of a record that changes a state's pose or fields.</summary>
    internal sealed class Change
    {
        private const int Absolute = 16, HasFields = 32, Whole = 64, SameAttrs = 128;
        private int flags;
        private WirePose values;

        /// <summary>The fields replace all that the receiver has.</summary>
        public bool IsWhole => (flags & Whole) != 0;

        /// <summary>In an Open: the attributes are those of the Open before, and are not among the fields.</summary>
        public bool HasSameAttrs => (flags & SameAttrs) != 0;
        public IReadOnlyList<Field> Fields { get; private set; } = Array.Empty<Field>();
        private bool IsAbsolute => (flags & (Whole | Absolute)) != 0;

        public static Change Read(Reader reader)
        {
            var change = new Change { flags = reader.Byte() };
            for (var component = 0; component < 4; component++)
                if (change.Has(component))
                    change.values[component] = change.IsAbsolute ? reader.Number() : reader.Int();
            if ((change.flags & HasFields) != 0) change.Fields = reader.List(from => Field.Read(from, !change.IsWhole));
            return change;
        }

        public static Change OfWhole(in WirePose pose, IReadOnlyList<Field> fields)
        {
            var change = Between(WirePose.Nowhere, pose, fields);
            change.flags |= Whole | Absolute;
            return change;
        }

        /// <summary>It gives differences if those are exact, and otherwise the values.</summary>
        public static Change Between(in WirePose before, in WirePose now, IReadOnlyList<Field> fields)
        {
            var change = new Change { flags = fields.Count > 0 ? HasFields : 0, Fields = fields, values = now };
            for (var component = 0; component < 4; component++)
            {
                if (now[component].Equals(before[component])) continue;
                change.flags |= 1 << component;
                if (!Numbers.IsWhole(now[component]) || !Numbers.IsWhole(before[component])) change.flags |= Absolute;
            }
            if (!change.IsAbsolute)
                for (var component = 0; component < 4; component++) change.values[component] -= before[component];
            return change;
        }

        public void ApplyTo(ref WirePose pose)
        {
            for (var component = 0; component < 4; component++)
            {
                if (Has(component))
                    pose[component] = IsAbsolute ? values[component] : pose[component] + values[component];
                else if (IsWhole) pose[component] = double.NaN;
            }
        }

        public void Write(Writer writer)
        {
            writer.Byte(flags);
            for (var component = 0; component < 4; component++)
                if (Has(component))
                    _ = IsAbsolute ? writer.Number(values[component]) : writer.Int((long)values[component]);
            if (Fields.Count > 0) writer.List(Fields, (to, field) => field.Write(to));
        }

        private bool Has(int component) => (flags & (1 << component)) != 0;
    }
}
