using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>
    /// A state that this node publishes. Changes gather here, and only the latest value of each is written.
    /// </summary>
    internal sealed class HeldState
    {
        /// <summary>Past this many changed fields, the whole state is sent instead.</summary>
        private const int MaxPendingFields = 64;
        private readonly Dictionary<string, Field> fields = new();
        private readonly List<Field> pending = new();
        private WirePose pose, sentPose;
        private Step lastStep;
        private bool isWholePending;
        private int attrCount;

        /// <summary>With no key, one is made up, which needs no claim.</summary>
        public HeldState(Scope scope, string topic, string? key, WirePose pose) =>
            (Scope, Topic, Key, IsKeyMadeUp, this.pose) = (scope, topic, key ?? "", key == null, pose);

        public Scope Scope { get; }
        public string Topic { get; }
        public string Key { get; set; }
        public bool IsKeyMadeUp { get; }

        /// <summary>Tells this state from earlier and later ones of the same node with the same key.</summary>
        public long Serial { get; set; }

        /// <summary>It is the SDK's own, and no part of the user's maxStates.</summary>
        public bool IsOverhead { get; set; }
        public bool IsTakeover { get; set; }

        /// <summary>Attributes that are no part of the user's maxAttrs.</summary>
        public int ExtraAttrs { get; set; }

        /// <summary>Hears null once the key is granted, and an error if it is lost.</summary>
        public Done? Holder { get; set; }

        /// <summary>-1 until it has been sent on this connection.</summary>
        public int Slot { get; set; } = -1;
        public bool IsDirty { get; set; }
        public bool IsHeld { get; set; }
        public bool IsGranted { get; set; }
        public long Bytes { get; private set; }
        private HeldStates States => Scope.Client.Sender.States;

        public void SetPose(in WirePose next)
        {
            pose = next;
            States.Touch(this);
        }

        /// <summary>The fields have distinct names. Past a limit, it throws and changes nothing.</summary>
        public void SetFields(IEnumerable<Field> changes)
        {
            var (bytes, attrs, count) = (Bytes, attrCount, fields.Count);
            var changed = new List<Field>();
            foreach (var field in changes)
            {
                fields.TryGetValue(field.Id, out var old);
                if (old == null ? field.IsRemoved
                    : old.Scalar == field.Scalar && old.Packed.AsSpan().SequenceEqual(field.Packed)) continue;
                var growth = (field.IsRemoved ? 0 : 1) - (old == null ? 0 : 1);
                bytes += SizeOf(field) - SizeOf(old);
                count += growth;
                attrs += field.IsData ? 0 : growth;
                changed.Add(field);
            }
            if (changed.Count == 0) return;
            var limits = Scope.Client.Limits;
            limits.MaxDataBytes.Check(bytes, $"{Check.Show(Key)}: size in bytes");
            limits.MaxAttrs.Check(attrs - ExtraAttrs, $"{Check.Show(Key)}: attributes");
            limits.MaxProps.Check(count - attrs, $"{Check.Show(Key)}: properties");
            (Bytes, attrCount) = (bytes, attrs);
            foreach (var field in changed)
            {
                if (field.IsRemoved) fields.Remove(field.Id);
                else fields[field.Id] = field;
                isWholePending |= pending.Count >= MaxPendingFields;
                if (isWholePending) continue;
                pending.RemoveAll(each => each.Audience == field.Audience && each.Name == field.Name);
                pending.Add(field);
            }
            States.Touch(this);
        }

        public void Delete() => States.Remove(this);

        public void WriteOpen(RecordWriter records)
        {
            var claim = (IsKeyMadeUp ? RecordWriter.MadeUp : 0) | (IsTakeover ? RecordWriter.Takeover : 0);
            records.Open(Slot, Topic, Key, Serial, claim, Whole());
            lastStep = default;
            Written();
        }

        public void WriteChange(RecordWriter records)
        {
            if (isWholePending) records.Change(Slot, Whole());
            else records.Delta(Slot, ref lastStep, sentPose, pose, pending);
            Written();
        }

        private static int SizeOf(Field? field) =>
            field == null || field.IsRemoved ? 0 : field.Write(new Writer()).Length;

        private Change Whole() => Change.OfWhole(pose, fields.Values.OrderBy(field => field.Audience).ToList());

        private void Written()
        {
            (sentPose, isWholePending) = (pose, false);
            pending.Clear();
        }
    }
}
