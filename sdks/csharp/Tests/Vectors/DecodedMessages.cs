using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot.Tests
{
    /// <summary>
    /// Reads a vector's bytes with the SDK's decoders, and notes what they have heard under the vectors' names.
    /// </summary>
    internal sealed class DecodedMessages : IMessageSink, IRecordSink
    {
        private readonly RecordReader records = new();
        private readonly SortedDictionary<int, ReceivedState> states = new();
        private readonly List<Value> recordsHeard = new();
        private ValueMap heard = new(), lastAttrs = ValueMap.Empty;
        private string kind = "Pong";
        private double tickMs;

        public static bool Holds(string kind, byte[] bytes, Value expected)
        {
            if (kind is "Invite" or "ShortEvent" or "TransferTokensSet") return false;
            // A tick that names a slot of an earlier one cannot be read alone.
            var slots = expected["records"].Items.GroupBy(record => (int)record["slot"]).Select(each => each.First())
                .ToList();
            if (slots.Where((record, index) => record["record"] != "Open" || record["slot"] != index).Any())
                return false;
            var sink = new DecodedMessages();
            sink.Read(bytes, expected);
            return Vectors.Same(sink.kind, kind);
        }

        public static bool HoldRun(Value vector)
        {
            var sink = new DecodedMessages { tickMs = (double)vector["tickMs"] };
            foreach (var frame in vector["frames"].Items)
            {
                sink.Read(Json.Hex((string)frame["hex"]), frame["value"]);
                Vectors.Same(sink.states.Select(each => Show(each.Key, each.Value)).ToArray(),
                    frame["states"].Items.Select(state => Without(state, "incarnation", "isLast")).ToArray());
            }
            return true;
        }

        public void Welcome(Value welcome) => Note("Welcome", ("data", welcome));
        public void Refused(string code, string message) => Note("Refused", ("code", code), ("message", message));
        public void Gap(long number) => Note("Gap", ("number", number));
        public void Ready(long id, long revision) => Note("Ready", ("id", id), ("revision", revision));
        public void Granted(long serial) => Note("Granted", ("serial", serial));
        public void Lost(long serial, string code) => Note("Lost", ("serial", serial), ("code", code));
        public void Tombstone(long id, string key, LeaveReason reason) =>
            Note("Tombstone", ("id", id), ("key", key), ("reason", (int)reason));
        public void Flushed(long token) => Note("Flushed", ("token", token));
        public void Ack(long seq) => Note("Ack", ("seq", seq));
        public void Ping() => Note("Ping");
        public void Reply(long id, byte[] bytes) => Note("Reply", ("id", id), ("blob", bytes));
        public void Piece(bool hasMore, ArraySegment<byte> bytes) =>
            Note("Piece", ("moreFollow", hasMore ? 1 : 0), ("blob", bytes.ToArray()));
        public void Move(List<string> urls) => Note("Move", ("urls", urls.Select(url => (Value)url).ToArray()));
        public void Rest(long id, string key, double x, double y) =>
            Note("Rest", ("id", id), ("key", key), ("x", x), ("y", y));
        public void Renew() => Note("Renew");
        public void Slowed(string message) => Note("Slowed", ("message", message));
        public void Mark(long value) => Note("Mark", ("value", value));
        public void Regranted() => Note("Regranted");
        public void World(Value news) => Note("World", ("data", news));

        public void Denied(int about, long number, long revision, string code, string message) =>
            Note("Denied", ("kind", about), ("number", number), ("revision", revision), ("code", code),
                ("message", message));

        public void Event(long number, List<long> ids, Envelope? it) =>
            Note("Event", ("number", number), ("ids", ids.Select(id => (Value)id).ToArray()),
            ("envelope", it == null ? Value.Absent
                : Json.Map(("from", Json.Map(("nodeId", it.From.NodeId), ("user", it.From.User ?? ""))),
                ("seq", it.Seq), ("event", it.Write(new Writer()).ToArray()))));

        public void Tick(long? sinceMs, Reader reader)
        {
            recordsHeard.Clear();
            records.Read(reader, sinceMs ?? tickMs, this);
            Note("Tick", ("ms", sinceMs ?? tickMs), ("records", recordsHeard.ToArray()));
        }

        public void Move(int slot, in Step step)
        {
            ref var pose = ref states[slot].Pose;
            pose = new WirePose(pose.X + step.X, pose.Y + step.Y, pose.Heading + step.Heading, pose.Z + step.Z);
            Record("Move", slot, ("step", Value.List(step.X, step.Y, step.Heading, step.Z)));
        }

        public void Change(int slot, Change change)
        {
            states[slot].Apply(change, Limits.None, new EventQueue(this));
            Record("Change", slot);
        }

        public void Open(int slot, string key, Peer from, long serial, Change change)
        {
            var state = states[slot] = new ReceivedState(key, from, serial);
            state.Apply(change, Limits.None, new EventQueue(this));
            lastAttrs = state.Attrs = change.HasSameAttrs ? lastAttrs : state.Attrs;
            Record("Open", slot, ("key", key), ("from", Json.Of(from)), ("serial", serial));
        }

        public void Drop(int slot, LeaveReason reason)
        {
            states.Remove(slot);
            Record("Drop", slot, ("reason", (int)reason));
        }

        public void Join(int slot, long watchId) => Record("Join", slot, ("id", watchId));
        public void Part(int slot, long watchId, LeaveReason reason) =>
            Record("Part", slot, ("id", watchId), ("reason", (int)reason));
        public void Incarnation(int slot, long incarnation) =>
            Record("Incarnation", slot, ("incarnation", incarnation));

        private static Value Without(Value map, params string[] keys) =>
            Json.Map(map.Entries.Where(each => !keys.Contains(each.Key)).Select(each => (each.Key, each.Value)));

        private static Value Show(int slot, ReceivedState it) =>
            Json.Map(WirePose.Names.Select((name, at) => (name, Json.Of(Numbers.OrNull(it.Pose[at]))))).With(Json.Map(
            ("slot", slot), ("key", it.Key), ("from", Json.Of(it.From)), ("serial", it.Serial), ("attrs", it.Attrs),
                ("data", it.Data), ("boundData", it.Secrets)));

        /// <summary>
        /// Changes are judged by the states that they make, and an event by the bytes that it is written as again.
        /// </summary>
        private void Read(byte[] bytes, Value value)
        {
            var reader = new Reader(bytes);
            BrokerMessages.Read(reader, this);
            Vectors.Same(reader.At, bytes.Length);
            var expected = new ValueMap(value.Entries);
            if (kind == "Reply" && !expected.ContainsKey("blob"))
                heard = Json.Map(("id", heard["id"]), ("data", Unpacker.Unpack((byte[])heard["blob"])));
            if (kind == "Tick")
                expected["records"] =
                    value["records"]
                    .Items.Where(record =>
                    (string)record["record"] is "Open" or "Move" or "Change" or "Drop" or "Join" or "Part" or "Incarnation")
                    .Select(record => Without(record, "change")).ToArray();
            if (!value["envelope"].IsAbsent)
                expected["envelope"] =
                    value["envelope"]
                    .Entries.With(Json.Map(
                    ("event", EncodedMessages.EventOf(value["envelope"]["event"]).Write(new Writer()).ToArray())));
            Vectors.Same(heard, expected);
        }

        private void Note(string name, params (string, Value)[] parts) => (kind, heard) = (name, Json.Map(parts));

        private void Record(string name, int slot, params (string, Value)[] parts) =>
            recordsHeard.Add(Json.Map(parts.Append(("record", name)).Append(("slot", slot))));
    }
}
