using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;

namespace Earshot.Tests
{
    /// <summary>
    /// Holds the codec against sdks/vectors/. It gives the count of vectors checked, the kinds that it skipped, and
    /// each failure.
    /// </summary>
    internal static class Vectors
    {
        private static readonly string[] Files =
            { "types", "filters", "watches", "events", "from-node", "from-broker", "records", "worlds", "derived" };

        public static Value Run(string folder)
        {
            var (passed, skipped, failures) = (0, new List<string>(), new List<Value>());
            foreach (var file in Files)
                foreach (var vector in Json.Read(File.ReadAllText($"{folder}/{file}.json")).Items)
                {
                    try
                    {
                        if (Holds(file, vector)) passed++;
                        else skipped.Add($"{file} {vector["kind"]}");
                    }
                    catch (Exception error) { failures.Add($"{file}, {vector["name"]}: {error.Message}"); }
                }
            return Json.Map(("passed", passed), ("skipped", skipped.Distinct().Select(kind => (Value)kind).ToArray()),
                ("failures", failures.ToArray()));
        }

        public static bool Same(Value actual, Value expected) =>
            actual == expected ? true
                : throw new InvalidOperationException($"expected {Json.Write(expected)}, got {Json.Write(actual)}");

        private static bool Holds(string file, Value vector)
        {
            var (kind, value, input) = ((string)vector["kind"], vector["value"], vector["input"]);
            if (file == "derived") return Derive(kind, input) is Value derived && Same(derived, value);
            if (file == "records")
                return kind == "Tick" ? DecodedMessages.HoldRun(vector) : EncodedMessages.HoldRun(vector);
            var bytes = Json.Hex((string)vector["hex"]);
            if (file == "types") return Same(ReadType(kind, new Reader(bytes)), value)
                && (kind == "peer" || Same(WriteType(kind, value).ToArray(), bytes));
            if (file == "from-broker" || (file == "worlds" && kind is "Event" or "Tick" or "Reply" or "World"))
                return DecodedMessages.Holds(kind, bytes, value);
            var written = file switch
            {
                "filters" => Options.FilterOf(input).Write(new Writer()),
                "watches" when !input.IsAbsent => Options.WatchOf(input["options"])
                    .SpecOf((string)input["topic"], Options.FilterOf(input["filter"]), Limits.None).Write(new Writer()),
                "watches" => EncodedMessages.SpecOf(value)?.Write(new Writer()),
                "events" => EncodedMessages.EventOf(value).Write(new Writer()),
                _ => EncodedMessages.Write(kind, value),
            };
            return written != null && Same(written.ToArray(), bytes);
        }

        private static Value ReadType(string kind, Reader reader) => kind switch
        {
            "uint" => reader.UInt(), "int" => reader.Int(), "float" => reader.Float(), "text" =>
                reader.Text(), "scalar" => reader.Scalar(),
            "peer" => Json.Of(reader.Peer()), _ => Unpacker.Unpack(reader.Blob()),
        };

        private static Writer WriteType(string kind, Value value) => kind switch
        {
            "uint" => new Writer().UInt((long)value), "int" => new Writer().Int((long)value), "float" =>
                new Writer().Float((double)value),
            "text" => new Writer().Text((string)value), "scalar" => new Writer().Scalar(value), _ =>
                new Writer().Blob(Packer.Pack(value)),
        };

        private static Value? Derive(string kind, Value input)
        {
            var units = new Units(input["precision"].Or(1));
            switch (kind)
            {
                case "quanta": return units.ToQuanta((double)input["length"]);
                case "distance": return Json.Of(units.Distance((double)input["length"], kind));
                case "position": return units.FromQuanta((double)input["quanta"]);
                case "heading": return units.ToWire(new Pose(0, 0, null, (double)input)).Heading;
                case "residuals": return Records.Weave((short)(int)input[0], (short)(int)input[1]);
                case "patch": return Patch.Apply((byte[])input["last"], (byte[])input["patch"], 1 << 20);
                case "key prefix": return HeldStates.KeyPrefixOf((string)input);
                case "heartbeat": return ReconnectingConnection.HeartbeatMs((double)input);
                case "drawn times":
                    var bytes = DrawnTimes.Write(input["drawn"]
                        .Entries.ToDictionary(each => each.Key, each => (double)each.Value), (double)input["middleMs"]);
                    return bytes.Length > 0 ? bytes : Value.Absent;
                default: return default(Value?);
            }
        }
    }
}
