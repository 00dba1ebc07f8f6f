using System;

namespace Earshot
{
    /// <summary>What the user holds of one state in one watch: a replica or an item.</summary>
    internal interface IMovable
    {
        void Move(in WirePose pose);
    }

    /// <summary>One stay of a state in one watch, as the queue knows it.</summary>
    internal class Stay
    {
        /// <summary>Set and read only in Poll.</summary>
        public IMovable? Handle;

        /// <summary>The number of its last note, if that is a move.</summary>
        public long MoveNumber = -1;
    }

    /// <summary>
    /// All that the user has yet to be told, in order. It is filled under the node's lock, and Poll empties it outside
    /// that. A move is a note in an array that is used again, so it allocates nothing.
    /// </summary>
    internal sealed class EventQueue
    {
        /// <summary>
        /// With this many notes waiting, as in a game that is paused, a state's moves collapse into its latest.
        /// </summary>
        private const int BehindNotes = 1 << 16;
        private const int NoteBytes = 256, MaxRounds = 4;
        private const long MaxBytes = 1 << 28;
        private static readonly object Tick = new();
        private readonly object gate;
        private Note[] filling = new Note[64], draining = new Note[64];
        private int filled, drainCount, drained;
        private long firstNumber, bytes;

        public EventQueue(object gate) => this.gate = gate;

        public Action<EarshotException>? OnError { get; set; }
        public bool IsOverfull => bytes + (long)filled * NoteBytes > MaxBytes;

        /// <summary>
        /// In Poll: the time of the tick that is being told, and when that came, on the steady timeline.
        /// </summary>
        public double TickMs { get; private set; }
        public double ArrivalMs { get; private set; }

        /// <summary>Rises with each Poll, and so tells a game's frames apart.</summary>
        public long Frame { get; private set; }

        public void Post(Action action, int size = 0)
        {
            bytes += size;
            Add().Subject = action;
        }

        /// <summary>Counts data that the next notes will hold.</summary>
        public void Weigh(int size) => bytes += size;

        public void Report(EarshotException error) => Post(() => OnError?.Invoke(error));

        public void PostTick(double tickMs, double arrivalMs)
        {
            ref var note = ref filled > 0 && filling[filled - 1].Subject == Tick ? ref filling[filled - 1] : ref Add();
            (note.Subject, note.Pose.X, note.Pose.Y) = (Tick, tickMs, arrivalMs);
        }

        public void PostMove(Stay stay, in WirePose pose)
        {
            if (filled > BehindNotes && stay.MoveNumber >= firstNumber)
            {
                filling[stay.MoveNumber - firstNumber].Pose = pose;
                return;
            }
            stay.MoveNumber = firstNumber + filled;
            ref var note = ref Add();
            note.Stay = stay;
            (note.Pose.X, note.Pose.Y, note.Pose.Heading, note.Pose.Z) = (pose.X, pose.Y, pose.Heading, pose.Z);
        }

        /// <summary>A listener may call it again, and the inner call goes on where the outer one is.</summary>
        public void Drain()
        {
            Frame++;
            for (var round = 0; round < MaxRounds && (drained < drainCount || Swap()); round++)
            {
                while (drained < drainCount)
                {
                    try { TellAll(); }
                    catch (Exception cause) { ListenerFailed(cause); }
                }
            }
        }

        /// <summary>Fires an event that has more work after it.</summary>
        public void Guard(Action fire)
        {
            try { fire(); }
            catch (Exception cause) { ListenerFailed(cause); }
        }

        private void ListenerFailed(Exception cause) =>
            OnError?.Invoke(new EarshotException("listener-failed", $"a listener threw: {cause.Message}", cause));

        private void TellAll()
        {
            while (drained < drainCount)
            {
                ref var note = ref draining[drained++];
                var (stay, subject) = (note.Stay, note.Subject);
                note.Stay = null;
                note.Subject = null;
                if (stay != null) stay.Handle?.Move(note.Pose);
                else if (subject is Action action) action();
                else (TickMs, ArrivalMs) = (note.Pose.X, note.Pose.Y);
            }
        }

        private bool Swap()
        {
            lock (gate)
            {
                (filling, draining) = (draining, filling);
                firstNumber += filled;
                (drainCount, drained, filled, bytes) = (filled, 0, 0, 0);
                return drainCount > 0;
            }
        }

        private ref Note Add()
        {
            if (filled == filling.Length) Array.Resize(ref filling, 2 * filled);
            return ref filling[filled++];
        }

        private struct Note
        {
            public Stay? Stay;

            /// <summary>An action, or the mark of a tick, whose times are in the pose.</summary>
            public object? Subject;
            public WirePose Pose;
        }
    }
}
