using System;

namespace Earshot
{
    /// <summary>
    /// Why a node is no longer in a world: by LeaveAsync, with its character, since the instance has ended, or since
    /// the node has closed.
    /// </summary>
    public enum CloseReason { Left, Moved, Ended, Closed }

    /// <summary>A node's being in a world, as its broker knows of it.</summary>
    internal sealed class Membership
    {
        /// <summary>The bit of Uses which says that a host keeps past poses.</summary>
        public const int Rewind = 4;
        private const int NewsOfUses = 0, NewsOfEnd = 1;
        private bool hasJoined;

        public Membership(Client client, string world)
        {
            (Scope, World) = (new Scope(client), world);
            client.News += Hear;
            Scope.Closed += _ =>
            {
                client.News -= Hear;
                client.Sender.Send(new Writer().Leave(world, false));
            };
        }

        public event Action? UsesChanged;

        public Scope Scope { get; }
        public string World { get; }
        public long Uses { get; private set; }
        public CloseReason Reason { get; private set; } = CloseReason.Closed;

        /// <summary>Gives the world's settings and its map, if it has one. A failure closes the scope.</summary>
        public void Join(Action<Value, WorldMap?> joined) =>
            Ask((writer, id) => writer.Join(id, World, JoinKind.Join, Value.Null), bytes =>
        {
            var reply = Unpacker.Unpack(bytes);
            var (settings, engine) = (reply[0], reply[0]["engine"].ToString());
            if (!(settings["precision"].Or(0) > 0)) throw Check.Malformed("a world has no precision");
            if (engine != "cached")
                throw new EarshotException("not-supported",
                    $"the world {Check.Show(World)} uses the engine {Check.Show(engine)}, and the C# SDK has only \"cached\"");
            hasJoined = true;
            Uses |= reply[2].Whole;
            Scope.Attaching += () =>
                Scope.Client.Sender.Send(
                new Writer().Join(0, World, JoinKind.Rejoin, Value.List(settings, reply[1], reply[4])));
            if (settings["map"].TextOrNull == null) joined(settings, null);
            else Ask((writer, id) => writer.Map(id, World), mesh => joined(settings, new WorldMap(new Mesh(mesh))));
        });

        public void Leave(CloseReason reason)
        {
            if (Scope.IsClosed) return;
            Reason = reason;
            Scope.Close(new EarshotException("closed", $"the node has left the world {Check.Show(World)}"));
        }

        private void Ask(Action<Writer, long> write, Action<byte[]> take) => Scope.Request(write, (reply, refusal) =>
        {
            try { take(reply ?? throw refusal!); }
            catch (EarshotException error) { Scope.Close(error); }
        });

        private void Hear(Value news)
        {
            if (news[1] != World) return;
            if (news[0] == NewsOfEnd && hasJoined) Leave(CloseReason.Ended);
            if (news[0] != NewsOfUses || (news[2].Whole & ~Uses) == 0) return;
            Uses |= news[2].Whole;
            UsesChanged?.Invoke();
        }
    }
}
