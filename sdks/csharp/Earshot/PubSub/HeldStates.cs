using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>The states that a node publishes: their serials and slots, and which have yet to be written.</summary>
    internal sealed class HeldStates
    {
        private readonly Client client;
        private readonly Dictionary<long, HeldState> bySerial = new();
        private Queue<HeldState> dirty = new();

        /// <summary>
        /// Slots to drop, with a state whose last write may be unsent. They go first, which frees their keys.
        /// </summary>
        private readonly Queue<(int Slot, HeldState? State)> dropped = new();

        /// <summary>
        /// The SDK's own states, such as the node's presence, that its token does not grant. The broker ignores them.
        /// </summary>
        private readonly HashSet<HeldState> forbidden = new();
        private readonly Stack<int> freeSlots = new();
        private int slotCount, overheadCount;
        private long lastSerial;

        public HeldStates(Client client) => this.client = client;

        public bool HasChanges => dirty.Count + dropped.Count > 0;

        /// <summary>Keys that the SDK makes up start with this. No other node can make up the same.</summary>
        public static string KeyPrefixOf(string nodeId) => $"~{nodeId.Substring(0, 10)}.";

        public void Hold(HeldState state)
        {
            if (!state.IsOverhead)
                client.Limits.MaxStates.Check(bySerial.Count - overheadCount + 1, "states of this node");
            state.IsHeld = true;
            if (state.IsOverhead) overheadCount++;
            Number(state);
            if (state.Scope.ClosedBy != null) Lost(state.Serial, "", state.Scope.ClosedBy);
        }

        public void Touch(HeldState state)
        {
            if (state.IsDirty || !state.IsHeld) return;
            state.IsDirty = true;
            dirty.Enqueue(state);
            client.Sender.FlushSoon();
        }

        public void Remove(HeldState state)
        {
            if (!state.IsHeld) return;
            client.Sender.BeforeDelete();
            state.IsHeld = false;
            bySerial.Remove(state.Serial);
            forbidden.Remove(state);
            if (state.IsOverhead) overheadCount--;
            if (state.Slot >= 0) dropped.Enqueue((state.Slot, state));
            // While nothing is being written, states that came and went must not pile up.
            if (dirty.Count > 2 * bySerial.Count + 64) dirty = new Queue<HeldState>(dirty.Where(each => each.IsHeld));
            client.Sender.FlushSoon();
        }

        public void Granted(long serial)
        {
            if (!bySerial.TryGetValue(serial, out var state) || state.IsGranted) return;
            // After a reconnect it must not take the key back from whoever has taken it over since.
            (state.IsGranted, state.IsTakeover) = (true, false);
            state.Holder?.Invoke(null);
        }

        public void Lost(long serial, string code, EarshotException? error)
        {
            if (!bySerial.TryGetValue(serial, out var state)) return;
            if (code == "forbidden" && state.IsOverhead)
            {
                forbidden.Add(state);
                return;
            }
            Remove(state);
            var problem = code == "id-taken" ? "is in use already; choose another" : "was won by another holder";
            state.Holder?.Invoke(error ?? new EarshotException(code == "succeeded" ? "superseded" : code,
                $"{Check.Show(state.Key)} {problem}"));
        }

        /// <summary>
        /// The node may have another token now. Each is opened as a new state, since brokers know the old one as ended.
        /// </summary>
        public void RestoreForbidden()
        {
            foreach (var state in forbidden)
            {
                if (state.Slot >= 0) dropped.Enqueue((state.Slot, null));
                bySerial.Remove(state.Serial);
                state.Slot = -1;
                Number(state);
            }
            forbidden.Clear();
        }

        /// <summary>A new connection knows no slots, so every state is sent whole.</summary>
        public void Restart()
        {
            RestoreForbidden();
            dropped.Clear();
            freeSlots.Clear();
            slotCount = 0;
            // Oldest first, so that a key stays with the state that had it.
            dirty = new Queue<HeldState>(bySerial.Values.OrderBy(state => state.Serial));
            foreach (var state in dirty) (state.Slot, state.IsDirty) = (-1, true);
        }

        /// <summary>
        /// At a broker with lower limits, a state that would not fit in a frame cannot even be refused.
        /// </summary>
        public void DropOversized()
        {
            foreach (var state in bySerial.Values.Where(each => each.Bytes > client.Limits.WireDataBytes).ToList())
                Lost(state.Serial, "", client.Limits.MaxDataBytes.Past(Check.Show(state.Key)));
        }

        public void Close(Scope scope, EarshotException error)
        {
            foreach (var state in bySerial.Values.Where(each => each.Scope == scope).ToList())
                Lost(state.Serial, "", error);
        }

        /// <summary>Writes what is due of one state. Returns false if nothing was left.</summary>
        public bool WriteNext(RecordWriter records)
        {
            if (dropped.TryDequeue(out var drop))
            {
                if (drop.State?.IsDirty == true) drop.State.WriteChange(records);
                records.Drop(drop.Slot);
                freeSlots.Push(drop.Slot);
                return true;
            }
            if (!dirty.TryDequeue(out var state)) return false;
            state.IsDirty = false;
            if (state.IsHeld && state.Slot >= 0) state.WriteChange(records);
            else if (state.IsHeld)
            {
                state.Slot = freeSlots.Count > 0 ? freeSlots.Pop() : slotCount++;
                state.WriteOpen(records);
            }
            return true;
        }

        private void Number(HeldState state)
        {
            bySerial[state.Serial = ++lastSerial] = state;
            if (state.IsKeyMadeUp) state.Key = $"{KeyPrefixOf(client.Welcome.NodeId)}{state.Serial:x}";
            Touch(state);
        }
    }
}
