using System;
using System.Collections.Generic;
using System.Diagnostics;

namespace Earshot
{
    /// <summary>
    /// A task that runs once, some time after it is started. It can be started again, and that allocates nothing.
    /// </summary>
    internal sealed class Timer
    {
        private readonly Scheduler scheduler;

        public Timer(Scheduler scheduler, Action action) => (this.scheduler, Action) = (scheduler, action);

        public Action Action { get; }
        public double DueMs { get; set; }
        public long Order { get; set; }

        /// <summary>Its place in the scheduler's heap, or -1.</summary>
        public int Index { get; set; } = -1;

        public bool IsPending => Index >= 0;

        public Timer Start(double delayMs)
        {
            scheduler.Add(this, delayMs);
            return this;
        }

        /// <summary>Leaves it alone if it is due sooner already.</summary>
        public void StartWithin(double delayMs)
        {
            if (!IsPending || DueMs > scheduler.NowMs + delayMs) Start(delayMs);
        }

        public void Cancel() => scheduler.Remove(this);
    }

    /// <summary>A node's clock and timers. It has no thread: whoever holds the node's lock runs what is due.</summary>
    internal sealed class Scheduler
    {
        private readonly Func<double> clock;
        private readonly List<Timer> heap = new();
        private long started;

        public Scheduler(Func<double>? clock)
        {
            var stopwatch = Stopwatch.StartNew();
            this.clock = clock ?? (() => stopwatch.Elapsed.TotalMilliseconds);
        }

        /// <summary>A timer has become the first that is due.</summary>
        public event Action? Hastened;

        public double NowMs => clock();
        public double NextDueMs => heap.Count > 0 ? heap[0].DueMs : double.PositiveInfinity;

        public Timer After(double delayMs, Action action) => new Timer(this, action).Start(delayMs);

        /// <summary>Timers that are started meanwhile wait for the next call.</summary>
        public void RunDue(Action<EarshotException> report)
        {
            var (nowMs, last) = (NowMs, started);
            while (NextDueMs <= nowMs && heap[0].Order <= last)
            {
                var timer = heap[0];
                Remove(timer);
                try { timer.Action(); }
                catch (EarshotException error) { report(error); }
            }
        }

        public void Add(Timer timer, double delayMs)
        {
            Remove(timer);
            (timer.DueMs, timer.Order) = (NowMs + delayMs, ++started);
            heap.Add(timer);
            Settle(timer, heap.Count - 1);
            if (timer.Index == 0) Hastened?.Invoke();
        }

        public void Remove(Timer timer)
        {
            if (!timer.IsPending) return;
            var last = heap[heap.Count - 1];
            heap.RemoveAt(heap.Count - 1);
            if (last != timer) Settle(last, timer.Index);
            timer.Index = -1;
        }

        private static bool IsBefore(Timer a, Timer b) =>
            a.DueMs < b.DueMs || (a.DueMs == b.DueMs && a.Order < b.Order);

        private void Settle(Timer timer, int at)
        {
            for (; at > 0 && IsBefore(timer, heap[(at - 1) / 2]); at = (at - 1) / 2) Put(heap[(at - 1) / 2], at);
            for (int child; (child = 2 * at + 1) < heap.Count; at = child)
            {
                if (child + 1 < heap.Count && IsBefore(heap[child + 1], heap[child])) child++;
                if (!IsBefore(heap[child], timer)) break;
                Put(heap[child], at);
            }
            Put(timer, at);
        }

        private void Put(Timer timer, int at) => (heap[at] = timer).Index = at;
    }
}
