using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>
    /// A task that ends in Poll, after all that came before it. If it is refused and nobody has asked for it, the
    /// node's Error fires.
    /// </summary>
    internal sealed class Outcome
    {
        private readonly TaskCompletionSource<bool> source = new();
        private readonly EventQueue events;
        private bool isAskedFor;

        public Outcome(EventQueue events) => this.events = events;

        public Task Task
        {
            get
            {
                isAskedFor = true;
                return source.Task;
            }
        }

        /// <summary>Under the node's lock.</summary>
        public void End(EarshotException? error) => events.Post(() =>
        {
            if (error == null) source.TrySetResult(true);
            else if (source.TrySetException(error) && error.IsDenial && !isAskedFor) events.OnError?.Invoke(error);
        });
    }
}
