using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>
    /// One player or device. Call <see cref="Poll"/> once a frame: events fire, and replicas change, only in there. Use
    /// a node, and all that it gives, from one thread at a time.
    /// </summary>
    public sealed class Node : IDisposable
    {
        private readonly Client client;
        private readonly JoinedWorlds worlds;
        private readonly Matches matches;

        private Node(string[] urls, ConnectOptions options)
        {
            client = new Client(urls, options);
            worlds = new JoinedWorlds(client);
            matches = new Matches(client, worlds);
            client.Events.OnError = Report;
            client.StatusChanged += (status, reason) =>
            {
                if (Status != Status.Closed) Status = status;
                StatusChanged?.Invoke(status, reason);
            };
            client.Thinned += isThinned =>
            {
                IsThinned = isThinned;
                Thinned?.Invoke(isThinned);
            };
            client.Gap += () => Gap?.Invoke();
            worlds.Moved += world => Moved?.Invoke(world);
        }

        /// <summary>With the reason, for people to read.</summary>
        public event Action<Status, string>? StatusChanged;

        /// <summary>Events may have been lost. States never are.</summary>
        public event Action? Gap;

        /// <summary>
        /// The broker has begun to send fewer updates, since the node's link cannot carry them all; or it has stopped.
        /// </summary>
        public event Action<bool>? Thinned;

        /// <summary>A host has moved the user's character, and the node now plays in that world.</summary>
        public event Action<World>? Moved;

        /// <summary>A failure that no call could be blamed for. With no listener, it goes to standard error.</summary>
        public event Action<EarshotException>? Error;

        /// <summary>Lasts across reconnects.</summary>
        public string Id => client.Welcome.NodeId;

        /// <summary>Its token's sub, its name as a guest, or the User that it gave. It never changes.</summary>
        public string? User => client.Welcome.User;
        public Status Status { get; private set; } = Status.Connected;

        /// <summary>The smoothed time to the broker and back, with any wait in queues.</summary>
        public double RttMs => client.RttMs;
        public bool IsThinned { get; private set; }

        public static Task<Node> ConnectAsync(string url, ConnectOptions? options = null,
            CancellationToken cancellation = default) =>
            ConnectAsync(new[] { url }, options, cancellation);

        /// <summary>
        /// The brokers are tried in order, also after a failure. Cancelling does nothing to a node that has connected.
        /// </summary>
        public static async Task<Node> ConnectAsync(IEnumerable<string> urls, ConnectOptions? options = null,
            CancellationToken cancellation = default)
        {
            var all = urls.Distinct().ToArray();
            if (all.Length == 0
                || !all.All(url => Uri.TryCreate(url, UriKind.Absolute, out var uri) && uri.Scheme is "ws" or "wss"))
                throw Check.Invalid("url", "expected a broker's URL, such as \"ws://127.0.0.1:7400\"");
            cancellation.ThrowIfCancellationRequested();
            var node = new Node(all, (options ?? new ConnectOptions()).Checked());
            var connection = node.client.Connection;
            var opened = node.client.Runner.Await(connection.Open);
            using (cancellation.Register(() => node.client.Runner.Run(connection.GiveUpOpening)))
            {
                try { await opened; }
                catch (EarshotException) when (cancellation.IsCancellationRequested) { throw new OperationCanceledException(cancellation); }
            }
            return node;
        }

        /// <summary>Tells of all that has come since the last call, in order, and sends what is pending.</summary>
        public void Poll()
        {
            lock (client.Gate) client.Runner.RunDue();
            client.Events.Drain();
            lock (client.Gate) client.Sender.FlushIfPending();
        }

        /// <summary>Sends an event to each matching subscription, this node's own included.</summary>
        public void Publish(string topic, ValueMap? attrs = null, Value data = default)
        {
            var limits = Open().Limits;
            foreach (var field in Field.OfAttrs(attrs, "attrs", limits))
                Check.Scalar(field.Scalar, "attrs." + field.Name, limits);
            var envelope = new Envelope(Check.Topic(topic, limits), attrs ?? ValueMap.Empty,
                Packer.PackChecked(data, "data", limits));
            lock (client.Gate) client.Root.Publish(envelope);
        }

        /// <summary>Ends once the filter is in force on every broker that answers.</summary>
        public Task<Subscription> SubscribeAsync(string topic, Filter filter, Action<Message> listener) =>
            client.Runner.Await<Subscription>(done =>
        {
            var subscription = new Subscription(Open(), topic, filter, listener);
            subscription.Registration.InForceOrClosed(error => done(subscription, error));
        });

        public State State(string topic, string key, ValueMap? attrs = null, ValueMap? data = null)
        {
            lock (client.Gate) return new State(Open(), topic, key, attrs, data);
        }

        public Watch Watch(string topic, Filter? filter = null, WatchOptions? options = null)
        {
            lock (client.Gate) return new Watch(Open(), topic, filter ?? Filter.All, options ?? new WatchOptions());
        }

        /// <summary>
        /// With player false, it is a spectator. Joining a world again gives the same World, and keeps the role unless
        /// player is given.
        /// </summary>
        public Task<World> JoinAsync(string name = "main", bool? player = null) => client.Runner.Await<World>(done =>
        {
            var role = player == false ? Presence.Spectator : Presence.Player;
            worlds.Enter(name, role, (world, error) =>
            {
                if (world != null && player != null) world.Presence.Role = role;
                done(world!, error);
            });
        });

        /// <summary>
        /// Joins an instance of a pattern such as "arena-*" that has room, or a new one. Ends once that is ready to be
        /// played.
        /// </summary>
        public Task<World> MatchAsync(string pattern, double timeoutMs = 30_000) =>
            client.Runner.Await<World>(done => matches.Match(pattern, timeoutMs, done!));

        /// <summary>
        /// Calls GetToken now, and ends once the new grants are in force. If the broker refuses the token, the old ones
        /// stay.
        /// </summary>
        public Task RenewTokenAsync() => client.Runner.Await(done => Open().Connection.Tokens.Renew(client.Root, done));

        /// <summary>Ends once this node's broker has everything sent so far.</summary>
        public Task FlushAsync() => client.Runner.Await(done => Open().Flush(true, done));

        /// <summary>
        /// Sends what is pending, and removes this node's states and objects at once. One more Poll tells of that, and
        /// ends what waits.
        /// </summary>
        public Task CloseAsync() => client.Runner.Await(done =>
        {
            var scopes = client.Scopes.ToArray();
            client.Close(null, () => done(null));
            foreach (var scope in scopes) scope.IsKnownClosed = true;
            Status = Status.Closed;
        });

        /// <summary>CloseAsync, without the wait.</summary>
        public void Dispose() => CloseAsync();

        private Client Open()
        {
            client.Root.CheckOpen();
            return client;
        }

        private void Report(EarshotException error)
        {
            try { (Error ?? Log)(error); }
            catch (Exception cause) { Log(cause); }
        }

        private static void Log(Exception error) => Console.Error.WriteLine($"earshot: {error}");
    }
}
