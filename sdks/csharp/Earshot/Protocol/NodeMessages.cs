using System.Collections.Generic;

namespace Earshot
{
    internal enum Up
    {
        Hello = 1, States, Publish, Subscribe, Watch, Close, Held, Announced, Flush, Ack, Ping, Pong, Bye, Map,
        Lookup = 16, Token = 18, Features, Echo = 21, User, RenewToken, Locate = 29, Join, Leave,
    }

    internal enum JoinKind { Join, Create, Rejoin }

    /// <summary>The messages that a player sends. docs/protocol.md has their layouts.</summary>
    internal static class NodeMessages
    {
        private const int Version = 3;

        /// <summary>Regranted, Marks, LastWrites, Incarnations and Joins.</summary>
        public const int AllFeatures = 1 | 4 | 16 | 64 | 128;

        public static Writer Op(this Writer to, Up op) => to.Byte((int)op);

        /// <summary>Close, Announced, Flush, Ack and Features have one number.</summary>
        public static Writer Op(this Writer to, Up op, long number) => to.Op(op).UInt(number);

        public static Writer Hello(this Writer to, byte[] secret, long incarnation, string session, long received,
            bool wasSent, string token) =>
            to.Op(Up.Hello, Version).Blob(secret).UInt(incarnation).Text(session).UInt(received).Flag(wasSent)
                .Text(token);

        public static Writer User(this Writer to, bool isGuest, string name) => to.Op(Up.User).Flag(isGuest).Text(name);

        public static Writer Token(this Writer to, string token) => to.Op(Up.Token).Text(token);

        public static Writer RenewToken(this Writer to, long id, string token) => to.Op(Up.RenewToken, id).Text(token);

        public static Writer Echo(this Writer to, long sinceMs, long heldMs) => to.Op(Up.Echo, sinceMs).UInt(heldMs);

        public static Writer Publish(this Writer to, long seq, Envelope body) => body.Write(to.Op(Up.Publish, seq));

        public static Writer Subscribe(this Writer to, long id, long revision, string topic, Filter filter) =>
            filter.Write(to.Op(Up.Subscribe, id).UInt(revision).Text(topic));

        public static Writer Watch(this Writer to, long id, long revision, WatchSpec spec) =>
            spec.Write(to.Op(Up.Watch, id).UInt(revision));

        public static Writer Held(this Writer to, long id, IReadOnlyCollection<string> keys) =>
            to.Op(Up.Held, id).Texts(keys);

        public static Writer Lookup(this Writer to, long id,
            IReadOnlyCollection<(string Key, string NodeId, long Serial)> states) =>
            to.Op(Up.Lookup, id)
                .List(states, (writer, state) => writer.Text(state.Key).Text(state.NodeId).UInt(state.Serial));

        public static Writer Map(this Writer to, long id, string world) => to.Op(Up.Map, id).Text(world);

        public static Writer Locate(this Writer to, long id, string world, bool isCaching,
            IReadOnlyCollection<string> ids) =>
            to.Op(Up.Locate, id).Text(world).Flag(isCaching).Texts(ids);

        public static Writer Join(this Writer to, long id, string world, JoinKind kind, Value detail) =>
            to.Op(Up.Join, id).Text(world).Byte((int)kind).Blob(Packer.Pack(detail));

        public static Writer Leave(this Writer to, string world, bool endsIt) =>
            to.Op(Up.Leave).Text(world).Flag(endsIt);
    }
}
