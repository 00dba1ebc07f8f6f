using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>A view's side under the node's lock: one watch for each of its centres.</summary>
    internal sealed class ViewWatches
    {
        private readonly Scope scope;
        private readonly Func<WatchSpec, Watcher> open;
        private readonly Action<Watcher> dropped;
        private readonly bool followsList;

        /// <summary>By the id that each follows, if the view follows a list.</summary>
        private readonly Dictionary<string, Watcher> parts = new();

        /// <summary>
        /// Those that stay open until the ones that replace them are filled, so that what both see does not leave in
        /// between.
        /// </summary>
        private readonly List<Watcher> replaced = new();

        /// <summary>The latest that were sent, and the latest that the broker has allowed.</summary>
        private List<WatchSpec>? latest, granted;

        public ViewWatches(Scope scope, bool followsList, Func<WatchSpec, Watcher> open, Action<Watcher> dropped) =>
            (this.scope, this.followsList, this.open, this.dropped) = (scope, followsList, open, dropped);

        public Pace? Pace => latest?.FirstOrDefault()?.Pace;

        /// <summary>If it throws, the parts that are new are closed again.</summary>
        public void Update(List<WatchSpec> specs)
        {
            var added = new List<string>();
            try
            {
                foreach (var spec in specs)
                {
                    if (parts.TryGetValue(KeyOf(spec), out var part)) part.Update(spec);
                    else
                    {
                        parts[KeyOf(spec)] = open(spec);
                        added.Add(KeyOf(spec));
                    }
                }
            }
            catch (EarshotException)
            {
                foreach (var key in added) Remove(key).Close();
                throw;
            }
            latest = specs;
            var gone = parts.Keys.Except(specs.Select(KeyOf)).ToList().ConvertAll(Remove);
            if (gone.Count == 0) return;
            replaced.AddRange(gone);
            WhenFilled(_ => gone.ForEach(part =>
            {
                replaced.Remove(part);
                part.Close();
                dropped(part);
            }));
        }

        /// <summary>
        /// The broker keeps a view as it was when it refuses an update, so what is sent on the next connection goes
        /// back too.
        /// </summary>
        public void InForce(Done done)
        {
            var specs = latest;
            WhenFilled(error =>
            {
                if (error == null) granted = specs;
                else if (error.IsDenial && granted != null && !scope.IsClosed)
                {
                    if (latest == specs) Check.UnlessAtLimit(() => Update(granted));
                    scope.Client.Report(error);
                }
                done(error);
            });
        }

        public void Close()
        {
            granted = null;
            foreach (var part in parts.Values.Concat(replaced).ToList()) part.Close();
        }

        private string KeyOf(WatchSpec spec) => followsList ? spec.Follow ?? "" : "";

        private Watcher Remove(string key)
        {
            parts.Remove(key, out var part);
            return part;
        }

        private void WhenFilled(Done done)
        {
            var left = parts.Count + 1;
            void One(EarshotException? error)
            {
                if (left > 0 && (left = error == null ? left - 1 : 0) == 0) done(error);
            }
            foreach (var part in parts.Values.ToList()) part.InForce(One);
            One(null);
        }
    }
}
