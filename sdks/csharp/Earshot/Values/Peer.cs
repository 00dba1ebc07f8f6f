namespace Earshot
{
    /// <summary>Who sent something. The broker sets it, so it can be trusted.</summary>
    public sealed class Peer
    {
        internal Peer(string nodeId, string? user) => (NodeId, User) = (nodeId, user == "" ? null : user);

        public string NodeId { get; }

        /// <summary>A token's sub, a guest's name, or in a cluster with no auth the User that the node gave.</summary>
        public string? User { get; }
    }
}
