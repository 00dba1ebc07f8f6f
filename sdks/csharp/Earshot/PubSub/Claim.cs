using System;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>Where a state or master stands with its key, as far as the user has been told.</summary>
    internal sealed class Claim
    {
        private readonly HeldState state;
        private readonly TaskCompletionSource<bool> ready = new();
        private bool isAskedFor;
        private string? endedBy;

        /// <summary>
        /// In Poll, onEnded is given the reason if the key was lost or refused, and returns whether a listener heard of
        /// that.
        /// </summary>
        public Claim(HeldState state, Func<string?, bool> onEnded, Action? onGranted = null)
        {
            this.state = state;
            var events = state.Scope.Client.Events;
            state.Holder = error => events.Post(() =>
            {
                if (endedBy != null) return;
                if (error == null)
                {
                    onGranted?.Invoke();
                    ready.TrySetResult(true);
                    return;
                }
                endedBy = error.Message;
                var reason = error.IsDenial || error.Code is "id-taken" or "superseded" ? error.Code : null;
                var isHeard = true;
                events.Guard(() => isHeard = onEnded(reason));
                var isAwaited = ready.TrySetException(error) && isAskedFor;
                if (reason != null && !isHeard && !isAwaited) events.OnError?.Invoke(error);
            });
        }

        public Task Ready
        {
            get
            {
                isAskedFor = true;
                return ready.Task;
            }
        }

        public void CheckHeld(string action)
        {
            if (endedBy != null) throw new EarshotException("closed", $"cannot {action}: {endedBy}");
            state.Scope.CheckOpen();
        }

        /// <summary>The holder lets go by itself.</summary>
        public void Release(string how)
        {
            endedBy ??= how;
            state.Delete();
            state.Scope.Client.Events.Post(() => ready.TrySetResult(true));
        }
    }
}
