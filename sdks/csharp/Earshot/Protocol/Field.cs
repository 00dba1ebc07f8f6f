using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>Whether a field is an attribute, or else who may see its data.</summary>
    internal enum Audience : byte { Attribute, Everyone, Brokers, Bound, Holder }

    /// <summary>One attribute, or one top-level key of a state's data.</summary>
    internal sealed class Field
    {
        private const int PatchFlag = 8;

        public Field(string name, Value scalar) => (Name, Scalar) = (name, scalar);

        public Field(string name, byte[] packed, Audience audience = Audience.Everyone) =>
            (Name, Packed, Audience) = (name, packed, audience);

        public string Name { get; }
        public Audience Audience { get; }
        public Value Scalar { get; }

        /// <summary>MessagePack, or a patch on the field's last value.</summary>
        public byte[] Packed { get; } = Array.Empty<byte>();
        public bool IsPatch { get; private set; }
        public bool IsData => Audience != Audience.Attribute;
        public bool IsRemoved => Scalar.IsAbsent && Packed.Length == 0;

        /// <summary>Each audience has names of its own.</summary>
        public string Id => (char)('0' + (int)Audience) + Name;

        public static Field Read(Reader reader, bool mayBePatch)
        {
            int first = reader.Byte();
            var isPatch = mayBePatch && first > PatchFlag;
            var audience = (Audience)(isPatch ? first - PatchFlag : first);
            if (audience > Audience.Holder) throw Check.Malformed("a field has an unknown audience");
            if (audience == Audience.Attribute) return new Field(reader.Text(), reader.Scalar());
            return new Field(reader.Text(), reader.Blob().ToArray(), audience) { IsPatch = isPatch };
        }

        /// <summary>A user's attributes, checked. Absent stays, since it means removal.</summary>
        public static List<Field> OfAttrs(ValueMap? attrs, string path, Limits limits, string prefix = "")
        {
            limits.MaxAttrs.Check(attrs?.Count ?? 0, path + ": count");
            return (attrs ?? ValueMap.Empty).Select(each => new Field(
                prefix + Check.Name(each.Key, path + ": name", limits),
                each.Value.IsAbsent ? each.Value : Check.Scalar(each.Value, $"{path}.{each.Key}", limits))).ToList();
        }

        public static List<Field> OfData(ValueMap? data, string path, Limits limits) =>
            (data ?? ValueMap.Empty).Select(each => new Field(
                Check.Text(each.Key, path + ": key", limits),
                Packer.PackChecked(each.Value, $"{path}.{each.Key}", limits))).ToList();

        /// <summary>
        /// The values that these fields set. They share nothing with the user's, which may be written later.
        /// </summary>
        public static ValueMap ValuesOf(IEnumerable<Field> fields)
        {
            var values = new ValueMap();
            foreach (var field in fields)
                values[field.Name] = field.IsData ? Unpacker.Unpack(field.Packed) : field.Scalar;
            return values;
        }

        public Writer Write(Writer writer)
        {
            writer.Byte((int)Audience).Text(Name);
            return IsData ? writer.Blob(Packed) : writer.Scalar(Scalar);
        }
    }
}
