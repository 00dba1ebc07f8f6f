using System;

namespace Earshot
{
    /// <summary>What a broker tells a node that it accepts.</summary>
    internal sealed class Welcome
    {
        public Welcome(Value map)
        {
            double Number(string key) =>
                Math.Abs(map[key].Or(double.NaN)) <= Check.MaxSafeInteger ? (double)map[key]
                    : throw Check.Malformed($"Welcome has no {key}");
            NodeId = map["nodeId"].Or("").Length >= 10 ? (string)map["nodeId"]
                : throw Check.Malformed("Welcome has no nodeId");
            Session = map["session"].TextOrNull ?? throw Check.Malformed("Welcome has no session");
            User = map["user"].TextOrNull;
            (LastSeq, TimeMs, TickMs, GraceMs) =
                ((long)Number("lastSeq"), Number("timeMs"), Number("tickMs"), Number("graceMs"));
            Thins = map["thins"] == true;
            Limits = new Limits(map["limits"].Entries);
        }

        public string NodeId { get; }
        public string? User { get; }

        /// <summary>The same as before if the broker has kept this node's session.</summary>
        public string Session { get; }

        /// <summary>The last event that the session took from the node.</summary>
        public long LastSeq { get; }
        public double TimeMs { get; }
        public double TickMs { get; }
        public double GraceMs { get; }

        /// <summary>DynFilter is on, so any watch with a focus may be thinned.</summary>
        public bool Thins { get; }
        public Limits Limits { get; }
    }
}
