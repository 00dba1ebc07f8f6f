using System;

namespace Earshot
{
    /// <summary>
    /// The state by which hosts know that a node is in their world. It comes and goes with the node, like its objects.
    /// </summary>
    internal sealed class Presence
    {
        public const string Player = "player", Spectator = "spectator", Matching = "matching";
        private readonly HeldState state;
        private string role = "";

        public Presence(Scope scope, string world, string role)
        {
            state = new HeldState(scope, $"$players:{world}", null, WirePose.Nowhere) { IsOverhead = true,
                ExtraAttrs = 8 };
            Set("node", scope.Client.Welcome.NodeId);
            Role = role;
            scope.Client.Sender.States.Hold(state);
        }

        public string Role
        {
            get => role;
            set
            {
                if (value == role) return;
                Set("role", role = value);
                // It tells which of a user's logins is the newest.
                var client = state.Scope.Client;
                if (client.Welcome.User != null) Set("since", client.Time.NowMs());
            }
        }

        public void Set(string name, Value value) => state.SetFields(new[] { new Field(name, value) });
    }
}
