using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>Where an object is, and its type.</summary>
    internal sealed class Location
    {
        public Location(CallAddress address, string type) => (Address, Type) = (address, type);

        public CallAddress Address { get; }
        public string Type { get; }
    }

    /// <summary>
    /// Calls to objects that need not be in any view. It keeps a Route for each id that has been called lately, and
    /// looks them up together.
    /// </summary>
    internal sealed class CallsById
    {
        private const int LookupsAtOnce = 4, MaxLocatedIds = 256, MaxRequestBytes = 1 << 16;
        private readonly Scope scope;
        private readonly string world;
        private readonly Dictionary<string, Route> routes = new();
        private readonly Queue<Route> due = new();
        private readonly Timer ask, sweep;
        private int lookups;

        public CallsById(Scope scope, string world, Calls calls, Func<string,
            (Location Location, bool IsGranted)?> findOwn)
        {
            (this.scope, this.world, Calls, FindOwn) = (scope, world, calls, findOwn);
            (ask, sweep) = (new Timer(Client.Scheduler, LookUpDue), new Timer(Client.Scheduler, DropIdleRoutes));
            scope.Attached += () =>
            {
                AttachedMs = Client.Scheduler.NowMs;
                foreach (var route in routes.Values) route.ForgetLocation();
            };
            scope.Closed += error =>
            {
                foreach (var route in routes.Values) route.FailWaiting(error);
                routes.Clear();
            };
        }

        public Client Client => scope.Client;
        public Calls Calls { get; }
        public Func<string, (Location Location, bool IsGranted)?> FindOwn { get; }

        /// <summary>When the node last connected again.</summary>
        public double AttachedMs { get; private set; } = double.NegativeInfinity;
        public long WaitingBytes { get; set; }

        /// <summary>
        /// How long a located address may be used: less than a crashed broker's objects take to be adopted.
        /// </summary>
        public double AddressKeptMs => Math.Min(2000, Client.Welcome.GraceMs / 2);

        /// <summary>With nobody to hear its end, it is a send.</summary>
        public void Call(string id, CallContent content, double timeoutMs, CallDone? done)
        {
            Check.Name(id, "id", Client.Limits);
            Client.Limits.EventWindowBytes.Check(WaitingBytes + content.Bytes,
                "calls that wait for a lookup: size in bytes");
            if (scope.IsClosed) return;
            if (!routes.TryGetValue(id, out var route)) routes[id] = route = new Route(this, id);
            sweep.StartWithin(AddressKeptMs);
            route.Add(content, timeoutMs, done);
        }

        /// <summary>The object is no longer where it was located.</summary>
        public void Stale(string id)
        {
            if (routes.TryGetValue(id, out var route)) route.ForgetLocation();
        }

        public void LookUp(Route route)
        {
            due.Enqueue(route);
            ask.StartWithin(0);
        }

        private void LookUpDue()
        {
            while (lookups < LookupsAtOnce && due.Count > 0 && !scope.IsClosed)
            {
                var batch = new List<Route>();
                var roomBytes = Math.Min(MaxRequestBytes, Client.Limits.WireDataBytes);
                while (due.Count > 0 && batch.Count < MaxLocatedIds
                    && ((roomBytes -= 32 + 3 * (world.Length + due.Peek().Id.Length)) >= 0 || batch.Count == 0))
                    batch.Add(due.Dequeue());
                lookups++;
                foreach (var route in batch) route.LookupBegan();
                scope.Request((writer, id) =>
                    writer.Locate(id, world, true, batch.ConvertAll(route => route.Id)), (reply, error) =>
                {
                    lookups--;
                    if (scope.IsClosed) return;
                    ask.StartWithin(0);
                    var answers = reply == null ? Value.Absent : Unpacker.Unpack(reply);
                    if (answers.Items.Count != batch.Count) error ??= Check.Malformed("not the answer to a lookup");
                    for (var at = 0; at < batch.Count; at++) batch[at].LookupEnded(answers[at], error);
                });
            }
        }

        private void DropIdleRoutes()
        {
            foreach (var route in routes.Values.Where(each => each.IsIdle).ToList()) routes.Remove(route.Id);
            if (routes.Count > 0) sweep.Start(Math.Max(100, AddressKeptMs));
        }
    }
}
