using System;
using System.Collections.Generic;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>
    /// The master's side of calls: it runs the game's handlers in Poll, and sends their results back.
    /// </summary>
    internal sealed class Answers
    {
        private const int MaxMessageLength = 1000;
        private readonly Scope scope;
        private readonly string world;
        private readonly Dictionary<(string Type, string Name), Func<Master, Value, Peer,
            Task<Value>>> handlers = new();

        public Answers(Scope scope, string world) => (this.scope, this.world) = (scope, world);

        /// <summary>By serial.</summary>
        public Dictionary<long, Master> Targets { get; } = new();
        private Client Client => scope.Client;

        public void Handle(string type, string name, Func<Master, Value, Peer, Task<Value>> handler) =>
            handlers[(Check.Name(type, "type", Client.Limits), Check.Name(name, "name", Client.Limits))] = handler;

        public void Receive(Peer caller, Value call, int size)
        {
            var args = Unpacker.UnpackWrapped(call[4]);
            Client.Events.Post(() =>
                Run(caller, call[1].Whole, call[2].Whole, call[7].TextOrNull, call[3].ToString(), args), size);
        }

        private async void Run(Peer caller, long replyId, long serial, string? type, string name, Value args)
        {
            if (!Targets.TryGetValue(serial, out var master) || (type ?? master.Type) != master.Type)
            {
                // A refusal names no serial. A replica's send has nobody to tell.
                if (replyId != 0)
                    Answer(caller, null, CallType.Failed, replyId, 0, "not-found", "the object has been destroyed");
                return;
            }
            try
            {
                if (!handlers.TryGetValue((master.Type, name), out var handler))
                    throw new EarshotException("no-handler",
                        $"the master's node has no handler {Check.Show(name)} for the type {Check.Show(master.Type)}");
                var result = await handler(master, args, caller);
                if (replyId > 0)
                    Answer(caller, master, CallType.Done, replyId, 0,
                    Packer.PackChecked(result, "result", Client.Limits), serial, 0);
            }
            catch (Exception cause)
            {
                var code = (cause as EarshotException)?.Code ?? "handler-failed";
                var message = cause.Message.Substring(0, Math.Min(MaxMessageLength, cause.Message.Length));
                if (replyId > 0) Answer(caller, master, CallType.Failed, replyId, 0, code, message, serial, 0);
                else lock (Client.Gate)
                    Client.Report(new EarshotException(code, $"the send {Check.Show(name)} failed: {message}", cause));
            }
        }

        /// <summary>It names the object, so that the caller is sent its changes first.</summary>
        private void Answer(Peer caller, Master? master, params Value[] items)
        {
            var envelope = new Envelope(CallType.TopicOf(caller.NodeId, world), ValueMap.Empty, Packer.Pack(items));
            if (master != null) envelope.After = ($"$objects:{world}", master.Id);
            lock (Client.Gate)
            {
                try { scope.Publish(envelope); }
                catch (EarshotException error) { Client.Report(error); }
            }
        }
    }
}
