using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>A state at one moment. It never changes, so it can wait for Poll.</summary>
    internal sealed class Seen
    {
        public Seen(ReceivedState state, ValueMap data) =>
            (Key, From, Serial, Pose, Attrs, Data, Secrets) =
                (state.Key, state.From, state.Serial, state.Pose, state.Attrs, data, state.Secrets);

        public string Key { get; }
        public Peer From { get; }
        public long Serial { get; }
        public WirePose Pose { get; }
        public ValueMap Attrs { get; }
        public ValueMap Data { get; }
        public ValueMap Secrets { get; }
    }

    /// <summary>
    /// A state that the broker has given a slot. All the node's watches that hold it share this one copy.
    /// </summary>
    internal sealed class ReceivedState
    {
        public WirePose Pose = WirePose.Nowhere;

        /// <summary>The head of a list, since nearly always it has one member.</summary>
        public Member? FirstMember;

        /// <summary>Whether watches have yet to hear of a change, and whether that is more than a move.</summary>
        public bool IsDirty, IsChanged;

        /// <summary>The values that may be patched, as they last crossed the connection.</summary>
        private Dictionary<string, byte[]>? bases;

        public ReceivedState(string key, Peer from, long serial) => (Key, From, Serial) = (key, from, serial);

        public string Key { get; }
        public Peer From { get; }
        public long Serial { get; }
        public ValueMap Attrs { get; set; } = ValueMap.Empty;
        public ValueMap Data { get; private set; } = ValueMap.Empty;

        /// <summary>What only this node is sent, if the state is bound to it.</summary>
        public ValueMap Secrets { get; private set; } = ValueMap.Empty;

        /// <summary>Rises when its publisher changes broker.</summary>
        public long Incarnation { get; set; }

        /// <summary>Returns the size of the data that it has taken.</summary>
        public int Apply(Change change, Limits limits, EventQueue events)
        {
            change.ApplyTo(ref Pose);
            if (change.IsWhole) (Attrs, Data, Secrets, bases) = (ValueMap.Empty, ValueMap.Empty, ValueMap.Empty, null);
            ValueMap? attrs = null, data = null, secrets = null;
            var size = 0;
            foreach (var field in change.Fields)
            {
                if (!field.IsData)
                {
                    (attrs ??= new ValueMap(Attrs)).Put(field.Name, field.Scalar);
                    continue;
                }
                var packed = WholeValueOf(field, limits);
                size += packed.Length;
                try
                {
                    var map = field.Audience == Audience.Bound ? secrets ??= new ValueMap(Secrets)
                        : data ??= new ValueMap(Data);
                    map.Put(field.Name, Unpacker.Unpack(packed));
                }
                catch (EarshotException cause)
                {
                    events.Report(new EarshotException(cause.Code,
                        $"{Check.Show(Key)} came without {Check.Show(field.Name)}: {cause.Message}", cause));
                }
            }
            (Attrs, Data, Secrets) = (attrs?.Freeze() ?? Attrs, data?.Freeze() ?? Data, secrets?.Freeze() ?? Secrets);
            return size;
        }

        private byte[] WholeValueOf(Field field, Limits limits)
        {
            var packed = field.Packed;
            if (field.IsPatch)
            {
                if (bases == null || !bases.TryGetValue(field.Id, out var last))
                    throw Check.Malformed("a patch has nothing to apply to");
                // The publisher's broker may have higher limits than this one.
                packed = Patch.Apply(last, packed, Math.Clamp(limits.WireDataBytes, 1 << 22, 1 << 28));
            }
            if (packed.Length >= Patch.LeastBytes) (bases ??= new Dictionary<string, byte[]>())[field.Id] = packed;
            else bases?.Remove(field.Id);
            return packed;
        }
    }

    /// <summary>
    /// One stay of a state in one watch. It outlasts its ReceivedState when that is sent again, as after a reconnect.
    /// </summary>
    internal sealed class Member : Stay
    {
        public Member? Next;
        public bool HasEntered;

        public Member(Watcher watcher, ReceivedState state)
        {
            Watcher = watcher;
            Bind(State = state);
        }

        public Watcher Watcher { get; }
        public ReceivedState State { get; private set; }
        public bool IsBound { get; private set; }

        /// <summary>Set while a leave is waiting to be told.</summary>
        public LeaveReason? Leaving { get; set; }

        public void Bind(ReceivedState state) =>
            (State, Next, state.FirstMember, IsBound) = (state, state.FirstMember, this, true);

        public void Unbind()
        {
            IsBound = false;
            if (State.FirstMember == this) State.FirstMember = Next;
            for (var member = State.FirstMember; member != null; member = member.Next)
                if (member.Next == this) member.Next = Next;
        }
    }
}
