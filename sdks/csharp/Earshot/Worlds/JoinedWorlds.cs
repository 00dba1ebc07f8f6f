using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>The worlds that a node is in, or is joining.</summary>
    internal sealed class JoinedWorlds
    {
        private readonly Client client;
        private readonly Dictionary<string, Entry> entries = new();

        public JoinedWorlds(Client client) => this.client = client;

        /// <summary>In Poll: a host has moved the user's character there.</summary>
        public event Action<World>? Moved;

        public bool Has(string name) => entries.ContainsKey(name);

        public void TellMoved(World world) => client.Events.Post(() => Moved?.Invoke(world));

        /// <summary>The role counts only if the node is not in the world yet.</summary>
        public void Enter(string name, string role, Action<World?, EarshotException?> done)
        {
            if (client.Root.IsClosed)
                done(null, new EarshotException("closed", "the node is closed; connect a new one"));
            else if (!entries.TryGetValue(Check.Name(name, "world name", client.Limits), out var entry))
                Join(name, role, new Entry { Waiting = done });
            else if (entry.World != null) done(entry.World, null);
            else entry.Waiting += done;
        }

        private void Join(string name, string role, Entry entry)
        {
            var membership = new Membership(client, name);
            entries[name] = entry;
            membership.Scope.Closed += error =>
            {
                entries.Remove(name);
                entry.End(null, error);
            };
            membership.Join((settings, map) =>
            {
                var world = new World(this, membership, settings, map, role);
                world.Inbox.InForce(error =>
                {
                    if (error != null) membership.Scope.Close(error);
                    else entry.End(world, null);
                });
            });
        }

        private sealed class Entry
        {
            public World? World { get; private set; }
            public Action<World?, EarshotException?>? Waiting { get; set; }

            public void End(World? world, EarshotException? error)
            {
                var waiting = Waiting;
                (World, Waiting) = (world, null);
                waiting?.Invoke(world, error);
            }
        }
    }
}
