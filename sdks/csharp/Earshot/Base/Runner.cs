using System;
using System.Threading;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>
    /// Gives a node's protocol its turns. All of that runs under <see cref="Gate"/>, on whichever thread has a frame, a
    /// timer or a call of the user's. It never runs the user's code: that is left in the <see cref="EventQueue"/> for
    /// Poll.
    /// </summary>
    internal sealed class Runner
    {
        public readonly object Gate = new();
        private readonly Action<EarshotException> report;
        private readonly SynchronizationContext? context = SynchronizationContext.Current;

        /// <summary>
        /// There is none where threads may be lacking: with a socket of the user's, under an engine's context.
        /// </summary>
        private readonly System.Threading.Timer? alarm;
        private double alarmMs = double.PositiveInfinity;

        public Runner(ConnectOptions options, Action<EarshotException> report)
        {
            this.report = report;
            Scheduler = new Scheduler(options.Clock);
            if (options.Clock != null || (options.OpenSocket != null && context != null)) return;
            alarm = new System.Threading.Timer(_ => Ring());
            Scheduler.Hastened += SetAlarm;
        }

        public Scheduler Scheduler { get; }

        /// <summary>
        /// From outside the lock. From inside, as when a socket answers at once, the action waits for the next turn.
        /// </summary>
        public void Run(Action action)
        {
            var isNested = Monitor.IsEntered(Gate);
            lock (Gate)
            {
                Scheduler.After(0, action);
                if (!isNested) RunDue();
            }
        }

        public void RunDue() => Scheduler.RunDue(report);

        /// <summary>
        /// Starts code of the user's that cannot wait for Poll, on the thread that connected if that has a context.
        /// </summary>
        public void StartOutside(Action action)
        {
            if (context != null) context.Post(_ => action(), null);
            else ThreadPool.QueueUserWorkItem(_ => action());
        }

        /// <summary>A task that needs no Poll. What the start throws is its outcome too.</summary>
        public Task<T> Await<T>(Action<Action<T, EarshotException?>> start)
        {
            var source = new TaskCompletionSource<T>(TaskCreationOptions.RunContinuationsAsynchronously);
            lock (Gate)
            {
                try { start((result, error) =>
                    _ = error == null ? source.TrySetResult(result) : source.TrySetException(error)); }
                catch (EarshotException error) { source.TrySetException(error); }
            }
            if (alarm == null && context != null) RunEachFrameUntil(source.Task);
            return source.Task;
        }

        public Task Await(Action<Done> start) => Await<bool>(end => start(error => end(true, error)));

        /// <summary>An engine runs what is posted to its context once a frame.</summary>
        private void RunEachFrameUntil(Task task)
        {
            void Turn(object? state)
            {
                lock (Gate) RunDue();
                if (!task.IsCompleted) context!.Post(Turn, null);
            }
            context!.Post(Turn, null);
        }

        private void Ring()
        {
            lock (Gate)
            {
                alarmMs = double.NegativeInfinity;
                RunDue();
                alarmMs = double.PositiveInfinity;
                SetAlarm();
            }
        }

        private void SetAlarm()
        {
            if (Scheduler.NextDueMs >= alarmMs) return;
            alarmMs = Scheduler.NextDueMs;
            alarm!.Change((int)Math.Clamp(Math.Ceiling(alarmMs - Scheduler.NowMs), 0, int.MaxValue), Timeout.Infinite);
        }
    }
}
