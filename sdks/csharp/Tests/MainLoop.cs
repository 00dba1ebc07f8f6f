using System;
using System.Collections.Concurrent;
using System.Threading;

namespace Earshot.Tests
{
    /// <summary>What an engine gives a game: one thread, on which all that is awaited goes on, once a frame.</summary>
    internal sealed class MainLoop : SynchronizationContext
    {
        private readonly ConcurrentQueue<Action> posted = new();

        public MainLoop() => SetSynchronizationContext(this);

        public override void Post(SendOrPostCallback callback, object? state) => posted.Enqueue(() => callback(state));

        public void RunPosted()
        {
            for (var count = posted.Count; count > 0 && posted.TryDequeue(out var action); count--) action();
        }
    }
}
