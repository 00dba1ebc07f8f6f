using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot.Tests
{
    /// <summary>
    /// Writes a vector's value with the SDK's encoders. Null is for what a player of the cached engine never sends.
    /// </summary>
    internal static class EncodedMessages
    {
        public static Writer? Write(string kind, Value it)
        {
            var to = new Writer();
            long Number(string key) => (long)it[key];
            string Text(string key) => (string)it[key];
            return kind switch
            {
                "Hello" => to.Hello((byte[])it["secret"], Number("incarnation"), Text("session"), Number("received"),
                    it["wasSent"] == 1, Text("token")),
                "Publish" => to.Publish(Number("seq"), EventOf(it["event"])),
                "Subscribe" => to.Subscribe(Number("id"), Number("revision"), Text("topic"), FilterOf(it["filter"])),
                "Watch" => SpecOf(it["spec"]) is WatchSpec spec ? to.Watch(Number("id"), Number("revision"), spec)
                    : null,
                "States" => States(it, new Dictionary<int, Step>()),
                "Close" or "Announced" or "Flush" or "Ack" or "Features" =>
                    to.Op(Enum.Parse<Up>(kind), (long)it.Entries.Values.First()),
                "Ping" or "Pong" or "Bye" => to.Op(Enum.Parse<Up>(kind)),
                "Held" => to.Held(Number("id"), it["keys"].Texts()),
                "Lookup" => to.Lookup(Number("id"), it["states"].Items.Select(each =>
                    ((string)each["key"], (string)each["nodeId"], (long)each["serial"])).ToList()),
                "Map" => to.Map(Number("id"), Text("world")),
                "Token" => to.Token(Text("token")),
                "RenewToken" => to.RenewToken(Number("id"), Text("token")),
                "Echo" => to.Echo(Number("sinceMs"), Number("heldMs")),
                "User" => to.User(it["isGuest"] == 1, Text("name")),
                "Locate" => to.Locate(Number("id"), Text("world"), it["isCaching"] == 1, it["ids"].Texts()),
                "Join" => to.Join(Number("id"), Text("world"), (JoinKind)Number("kind"), it["data"]),
                "Leave" => to.Leave(Text("world"), it["endsIt"] == 1),
                _ => null,
            };
        }

        /// <summary>Up to the first frame with a patch or a transfer token, which this SDK never sends.</summary>
        public static bool HoldRun(Value vector)
        {
            var steps = new Dictionary<int, Step>();
            return vector["frames"].Items.TakeWhile(frame =>
                States(frame["value"], steps) is Writer written
                    && Vectors.Same(written.ToArray(), Json.Hex((string)frame["hex"]))).ToList().Count > 0;
        }

        public static Envelope EventOf(Value it) =>
            new((string)it["topic"], it["attrs"].Entries, Packer.Pack(it["data"]))
        {
            Extent = it["extent"].Maybe(),
            After = it["after"].IsAbsent ? null : ((string)it["after"]["topic"], (string)it["after"]["key"]),
            Flags = Bits(it, ("canWait", 2), ("isForHolders", 8), ("needsSight", Envelope.NeedsSight),
                ("followsDeletes", Envelope.FollowsDeletes)),
        };

        public static WatchSpec? SpecOf(Value it) =>
            new[] { "slack", "tiles", "shown", "halo", "pace", "globe" }.Any(it.Entries.ContainsKey) ? null : new()
        {
            Flags = Bits(it, ("isCircle", WatchSpec.Circle), ("hears", WatchSpec.Hears),
                ("throughWalls", WatchSpec.ThroughWalls), ("endsWithTarget", WatchSpec.EndsWithTarget)),
            Topic = (string)it["topic"], Filter = FilterOf(it["filter"]), Follow = it["follow"].TextOrNull,
            Axes = it["axes"].IsAbsent ? null : ((string)it["axes"][0], (string)it["axes"][1]),
            X = it["x"].Maybe(), Y = it["y"].Maybe(), Z = it["z"].Maybe(), Range = it["range"].Maybe(),
                Margin = it["margin"].Maybe(), Height = it["height"].Maybe(),
            Props = it["props"].IsAbsent ? null : it["props"].Texts(), MaxItems = (int?)it["maxItems"].Maybe(),
        };

        private static int Bits(Value it, params (string Key, int Bit)[] bits) =>
            bits.Sum(each => it[each.Key] == true ? each.Bit : 0);

        private static Filter FilterOf(Value conditions) =>
            Options.FilterOf(Json.Map(conditions.Items.Select(it => ((string)it["name"], (Value)Json.Map(
            ("gte", it["range"][0]), ("lte", it["range"][1]), ("in", it["oneOf"]), ("not", it["noneOf"]),
                ("prefix", it["prefix"]))))));

        private static Writer? States(Value message, Dictionary<int, Step> steps)
        {
            var writer = new Writer();
            var records = new RecordWriter(writer);
            records.Begin();
            foreach (var it in message["records"].Items)
            {
                var (slot, change, claim) = ((int)it["slot"], it["change"], it["claim"]);
                if (change["fields"].Items.Any(field => (int)field["kind"] > 4 || !field["patch"].IsAbsent)
                    || it["reason"].Or(1) != 1) return null;
                if (!claim["token"].IsAbsent || !claim["transferTokens"].IsAbsent) return null;
                var fields = change["fields"].Items.Select(field => field["kind"] == 0
                    ? new Field((string)field["name"], field["value"])
                    : new Field((string)field["name"], Packer.Pack(field["value"]), (Audience)(int)field["kind"]))
                        .ToList();
                // A Change gives either differences, or values that follow a fraction.
                var (before, pose, last) = (default(WirePose), default(WirePose), steps.GetValueOrDefault(slot));
                for (var at = 0; at < 4; at++)
                {
                    var given = it["step"].IsAbsent ? change["pose"][WirePose.Names[at]] : it["step"][at];
                    (before[at], pose[at]) =
                        (given.IsAbsent ? double.NaN : change["isAbsolute"] == true ? 0.125 : 0, given.Or(double.NaN));
                }
                if (it["record"] == "Drop") records.Drop(slot);
                else if (it["record"] == "Open")
                {
                    var flags = Bits(claim, ("isMadeUp", RecordWriter.MadeUp), ("isTakeover", RecordWriter.Takeover));
                    records.Open(slot, (string)it["topic"], (string)it["key"], (long)it["serial"], flags,
                        Change.OfWhole(pose, fields));
                    last = default;
                }
                else if (change["isWhole"] == true) records.Change(slot, Change.OfWhole(pose, fields));
                else records.Delta(slot, ref last, before, pose, fields);
                steps[slot] = last;
            }
            records.End();
            return writer;
        }
    }
}
