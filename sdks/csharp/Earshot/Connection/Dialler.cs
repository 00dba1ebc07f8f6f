using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot
{
    /// <summary>One round of attempts: tries each broker in order, and keeps the first that opens.</summary>
    internal sealed class Dialler
    {
        /// <summary>
        /// A broker that has not taken the connection in this time no longer keeps the next from being tried.
        /// </summary>
        private const double HeadStartMs = 500, TimeoutMs = 8000;
        private readonly Runner runner;
        private readonly Func<string, ISocketListener, ISocket> open;
        private readonly Queue<string> urls;
        private readonly Action<Link> opened;
        private readonly Action<string> failed;
        private readonly List<Link> pending = new();
        private readonly List<string> reasons = new();
        private readonly Timer timer;

        public Dialler(Runner runner, ConnectOptions options, IEnumerable<string> urls, Action<Link> opened,
            Action<string> failed)
        {
            (this.runner, this.urls, this.opened, this.failed) = (runner, new Queue<string>(urls), opened, failed);
            open = options.OpenSocket ?? ((url, listener) => new DefaultSocket(url, listener));
            timer = new Timer(runner.Scheduler, TryNext);
            TryNext();
        }

        public void Cancel()
        {
            timer.Cancel();
            foreach (var link in pending) link.Abort();
            pending.Clear();
        }

        public void Opened(Link link)
        {
            if (!pending.Remove(link)) return;
            Cancel();
            opened(link);
        }

        public void Closed(Link link, string reason)
        {
            pending.Remove(link);
            reasons.Add(reason);
            if (urls.Count > 0 || pending.Count == 0) TryNext();
        }

        private void TryNext()
        {
            if (urls.Count == 0)
            {
                if (pending.Count > 0) reasons.Add("it did not answer");
                Cancel();
                failed(string.Join("; ", reasons.Distinct()));
                return;
            }
            var link = new Link(runner, this, urls.Dequeue());
            pending.Add(link);
            timer.Start(urls.Count > 0 ? HeadStartMs : TimeoutMs);
            link.Open(open);
        }
    }
}
