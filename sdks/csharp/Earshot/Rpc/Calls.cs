using System;
using System.Collections.Generic;
using System.Linq;
using System.Security.Cryptography;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>
    /// The caller's side of calls. They are events on the topic of the master's node, so they come once and in order.
    /// </summary>
    internal sealed class Calls
    {
        private const double CatchUpMs = 5;
        private readonly Scope scope;
        private readonly string world;
        private readonly Dictionary<long, Pending> pending = new();

        /// <summary>The last call to each object, by lineage.</summary>
        private readonly Recent<(CallAddress? To, long Seq, double AtMs)> lastCalls = new(4096);
        private long lastSeq;

        public Calls(Scope scope, string world)
        {
            (this.scope, this.world) = (scope, world);
            Journal = new CallJournal(scope, world, pending.ContainsKey);
            scope.Closed += _ =>
            {
                var why = Client.Root.IsClosed ? "the node was closed first" : "the node left the world first";
                foreach (var each in pending.Values.ToList()) GiveUp(each, why);
            };
        }

        public CallJournal Journal { get; }

        /// <summary>
        /// Set once a host of the world rewinds: what the node shows, which then goes with each call.
        /// </summary>
        public Func<Value>? Shown { get; set; }
        public bool IsCalling => pending.Count > 0;

        /// <summary>How long a call may be on its way to an object that has just changed node.</summary>
        public double TransitMs => Math.Max(Client.Welcome.GraceMs, 2000);
        private Client Client => scope.Client;

        /// <summary>
        /// A task that ends in Poll, once replicas show what the call did. What the start throws is its outcome too.
        /// </summary>
        public Task<Value> Await(double timeoutMs, Action<CallDone> start)
        {
            var source = new TaskCompletionSource<Value>();
            try
            {
                lock (Client.Gate)
                {
                    scope.CheckOpen();
                    if (scope.ClosedBy != null) throw scope.ClosedBy;
                    Check.Number(timeoutMs, "call.timeoutMs", 0);
                    start((result, error) => Client.Events.Post(() =>
                        _ = error == null ? source.TrySetResult(result) : source.TrySetException(error)));
                }
            }
            catch (EarshotException error) { source.TrySetException(error); }
            return source.Task;
        }

        /// <summary>Returns the call's seq, which rises with each of this node's calls and sends.</summary>
        public long Send(CallRequest request, long replyId = 0)
        {
            var (last, seq, atMs) = (lastCalls.Get(request.To.Lineage), lastSeq + 1, Client.Scheduler.NowMs);
            var to = Journal.See(request.To) ?? (last.To?.Generation > request.To.Generation ? last.To : request.To);
            // The last call went to the previous owner, who is forwarding it, so this one could overtake it.
            var mayOvertake = last.To?.Generation < to.Generation && !last.To.IsRebornAt(to)
                && atMs - last.AtMs < TransitMs;
            var items = request.Items(to, replyId, seq, Journal.LastSeq(to.Lineage) ?? (mayOvertake ? last.Seq : 0));
            if (Shown != null) items.AddRange(new Value[] { to.History, false, Shown() });
            else if (to.History != null) items.Add(to.History);
            scope.Publish(
                new Envelope(CallType.TopicOf(to.Owner, world), ValueMap.Empty, Packer.Pack(items.ToArray())));
            if (to.History != null) Journal.Keep(to, request, replyId, seq);
            lastCalls.Set(to.Lineage, (to, seq, atMs));
            return lastSeq = seq;
        }

        public void Call(CallRequest request, double timeoutMs, CallDone done)
        {
            // It is a secret, so that whoever knows it has been given the call, and may answer.
            var random = new byte[8];
            RandomNumberGenerator.Fill(random.AsSpan(0, 6));
            var call = new Pending((1 + BitConverter.ToInt64(random, 0)) * (request.IsSend ? -1 : 1), request, done);
            Send(request, call.ReplyId);
            call.Timeout =
                Client.Scheduler.After(timeoutMs, () => GiveUp(call, $"no answer came in {Check.Show(timeoutMs)} ms"));
            pending[call.ReplyId] = call;
        }

        /// <summary>Takes a Done or a Failed.</summary>
        public void Answered(Value answer)
        {
            if (!pending.TryGetValue(answer[1].Whole, out var call) || call.Answer != null) return;
            var (request, isDone) = (call.Request, answer[0] == CallType.Done);
            // A refusal names no serial, as the error of a handler does.
            if (!isDone && answer[3] == "not-found" && answer.Items.Count == 5)
            {
                if (request.IsRepeated)
                {
                    GiveUp(call, "it was sent again, and the object had been destroyed");
                    return;
                }
                Journal.Forget(request.To.Lineage, call.ReplyId);
                request.Missed?.Invoke();
            }
            call.Answer = isDone ? (Unpacker.UnpackWrapped(answer[3]), null)
                : (Value.Absent, new EarshotException(answer[3].ToString(), answer[4].ToString()));
            CatchUp(call, answer[isDone ? 5 : 6].Whole);
        }

        private void CatchUp(Pending call, long generation)
        {
            if (call.Request.IsBehind?.Invoke(generation) == true)
                call.CatchingUp = Client.Scheduler.After(CatchUpMs, () => CatchUp(call, generation));
            else End(call);
        }

        private void GiveUp(Pending call, string why)
        {
            call.Answer ??= (Value.Absent, new EarshotException("outcome-unknown",
                $"the call {Check.Show(call.Request.Content.Name)} may or may not have run: {why}"));
            End(call);
        }

        private void End(Pending call)
        {
            pending.Remove(call.ReplyId);
            call.Timeout?.Cancel();
            call.CatchingUp?.Cancel();
            call.Done(call.Answer!.Value.Result, call.Answer.Value.Error);
        }

        private sealed class Pending
        {
            public Pending(long replyId, CallRequest request, CallDone done) =>
                (ReplyId, Request, Done) = (replyId, request, done);

            public long ReplyId { get; }
            public CallRequest Request { get; }
            public CallDone Done { get; }
            public Timer? Timeout { get; set; }
            public Timer? CatchingUp { get; set; }

            /// <summary>Set once it has come, while the replica catches up with it.</summary>
            public (Value Result, EarshotException? Error)? Answer { get; set; }
        }
    }
}
