using System;
using System.Collections.Generic;
using System.Linq;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>The states of a topic that match a filter, kept up to date.</summary>
    public sealed class Watch : IWatchObserver
    {
        private readonly Dictionary<string, Item> items = new();
        private readonly Watcher watcher;
        private readonly Outcome ready;

        internal Watch(Client client, string topic, Filter filter, WatchOptions options)
        {
            (Client, Topic) = (client, Check.Topic(topic, client.Limits));
            watcher = new Watcher(client.Root, options.SpecOf(topic, filter, client.Limits), this);
            ready = new Outcome(client.Events);
            watcher.InForce(ready.End);
        }

        public event Action<Item>? Entered;
        public event Action<Item, ItemChanged>? Updated;
        public event Action<Item, LeaveReason>? Left;

        public string Topic { get; }
        public IReadOnlyDictionary<string, Item> Items => items;

        /// <summary>Ends in Poll, once all that matched when the watch was opened has entered.</summary>
        public Task Ready => ready.Task;
        internal Client Client { get; }
        internal WatchSpec Spec => watcher.Spec;
        internal bool IsClosed { get; private set; }

        /// <summary>Replaces the filter and all options. Ends in Poll, once Items shows the change.</summary>
        public Task UpdateAsync(Filter filter, WatchOptions? options = null)
        {
            lock (Client.Gate)
            {
                Client.Root.CheckOpen();
                if (IsClosed) throw new EarshotException("closed", "the watch is closed");
                watcher.Update((options ?? new WatchOptions()).SpecOf(Topic, filter, Client.Limits));
                var outcome = new Outcome(Client.Events);
                watcher.InForce(outcome.End);
                return outcome.Task;
            }
        }

        /// <summary>Empties Items at once, and fires nothing more.</summary>
        public Task CloseAsync()
        {
            IsClosed = true;
            items.Clear();
            lock (Client.Gate) watcher.Close();
            return Client.FlushAfterClose();
        }

        internal void TellUpdated(Item item, ItemChanged changed) => Updated?.Invoke(item, changed);

        void IWatchObserver.Enter(Member member, Seen state)
        {
            if (IsClosed) return;
            var item = items[state.Key] = new Item(this, state);
            member.Handle = item;
            Entered?.Invoke(item);
        }

        void IWatchObserver.Update(Member member, Seen state) => (member.Handle as Item)?.Take(state);

        void IWatchObserver.Leave(Member member, LeaveReason reason)
        {
            if (member.Handle is Item item && items.Remove(item.Key)) Left?.Invoke(item, reason);
        }
    }
}
