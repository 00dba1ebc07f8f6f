using System;

namespace Earshot
{
    /// <summary>
    /// What a player's node does when a host of one world tells it something: that it has no character, or that that is
    /// moving.
    /// </summary>
    internal sealed class Notices
    {
        /// <summary>The last is twice as long as a host waits for the node to be ready.</summary>
        private const double AskMs = 250, PollMs = 10, PatienceMs = 30_000;
        private readonly JoinedWorlds worlds;
        private readonly World here;

        /// <summary>A move from here, for which the node joins the target and waits for the word to go.</summary>
        private Move? move;
        private bool isGoing;

        /// <summary>Set while the character is to move here, and a host has yet to answer.</summary>
        private Action<Value>? onAnswer;

        public Notices(JoinedWorlds worlds, World here)
        {
            (this.worlds, this.here) = (worlds, here);
            here.Scope.Closed += _ => Abandon();
        }

        private Client Client => here.Scope.Client;

        public void Hear(Value notice)
        {
            var (kind, first) = (notice[2].ToString(), notice[3]);
            if (onAnswer != null && kind is "expected" or "refused") onAnswer(notice);
            else if (kind is "replaced" or "refused")
            {
                if (here.Presence.Role != Presence.Player) return;
                here.Presence.Role = Presence.Spectator;
                here.TellStopped(kind == "replaced" ? null
                    : new EarshotException(first.ToString(), notice[4].ToString()));
            }
            else if (isGoing) return;
            else if (kind == "go") Go(first.ToString());
            else if (kind == "stay" && move?.Ticket == first) Abandon();
            else if (kind == "prepare" && move?.Ticket != first) Prepare(first, notice[4].ToString(), notice[5]);
        }

        /// <summary>
        /// Joins the target, which proves the grant and starts an instance, and tells the host whether a host there has
        /// its store.
        /// </summary>
        private void Prepare(Value ticket, string target, Value storeId)
        {
            Abandon();
            // The host may have crashed, and will then say neither Go nor Stay.
            var own = move = new Move(ticket, !worlds.Has(target), Client.Scheduler.After(PatienceMs, Abandon));
            void Fail(string code, string why)
            {
                if (move != own) return;
                // To the host, "closed" would mean that the character has gone.
                if (code == "closed") (code, why) = ("no-host", "it has ended, or did not start");
                own.Withdraw();
                here.Presence.Set("move", ticket.ToString());
                here.Presence.Set("code", code);
                here.Presence.Set("why", why.Substring(0, (int)Math.Min(why.Length, Client.Limits.MaxTextLength.Most)));
            }
            worlds.Enter(target, Presence.Spectator, (there, error) =>
            {
                own.There = there;
                if (there == null) Fail(error!.Code, error.Message);
                else if (move != own) own.Withdraw();
                else AskHosts(own, there, 0, answer =>
                {
                    if (answer[2] == "refused") Fail(answer[3].ToString(), answer[4].ToString());
                    else if (answer[3] != storeId)
                        Fail("not-supported",
                        $"the hosts of {Check.Show(target)} do not keep characters in the same store");
                    else
                    {
                        here.Presence.Set("move", ticket.ToString());
                        here.Presence.Set("to", target);
                    }
                });
            });
        }

        /// <summary>
        /// Hosts answer each change of the attribute, so one that starts later, or whose answer is lost, answers the
        /// next.
        /// </summary>
        private void AskHosts(Move own, World there, double waitedMs, Action<Value> answered)
        {
            if (there.Scope.IsClosed)
            {
                answered(Value.List(CallType.Notice, 0, "refused", "closed", ""));
                return;
            }
            there.Presence.Set("arriving", waitedMs);
            own.Asking = Client.Scheduler.After(AskMs, () => AskHosts(own, there, waitedMs + AskMs, answered));
            there.Notices.onAnswer = answer =>
            {
                own.StopAsking();
                answered(answer);
            };
        }

        private void Abandon()
        {
            var last = move;
            (move, isGoing) = (null, false);
            last?.Patience.Cancel();
            last?.Withdraw();
            foreach (var name in new[] { "move", "to", "code", "why" }) here.Presence.Set(name, Value.Absent);
        }

        /// <summary>The store has the character in the target.</summary>
        private void Go(string target)
        {
            if (here.Presence.Role != Presence.Player) return;
            move?.Patience.Cancel();
            move?.StopAsking();
            (move, isGoing) = (null, true);
            worlds.Enter(target, Presence.Spectator, (there, error) =>
            {
                Abandon();
                if (there == null)
                {
                    // The node still plays here, so a host here brings the character back.
                    if (!Client.Root.IsClosed) Client.Report(error!);
                    return;
                }
                there.Presence.Role = Presence.Player;
                there.Presence.Set("arriving", Value.Absent);
                here.Presence.Role = Presence.Spectator;
                worlds.TellMoved(there);
                LeaveWhenAnswered();
            });
        }

        /// <summary>The handler that moved the character may have yet to answer.</summary>
        private void LeaveWhenAnswered()
        {
            if (here.Presence.Role != Presence.Spectator || onAnswer != null || here.Scope.IsClosed) return;
            if (here.Calls.IsCalling) Client.Scheduler.After(PollMs, LeaveWhenAnswered);
            else here.Membership.Leave(CloseReason.Moved);
        }

        private sealed class Move
        {
            /// <summary>The node was not in the target before.</summary>
            private readonly bool isVisit;

            public Move(Value ticket, bool isVisit, Timer patience) =>
                (Ticket, this.isVisit, Patience) = (ticket, isVisit, patience);

            public Value Ticket { get; }
            public Timer Patience { get; }
            public World? There { get; set; }
            public Timer? Asking { get; set; }

            public void StopAsking()
            {
                Asking?.Cancel();
                if (There != null && Asking != null) There.Notices.onAnswer = null;
                Asking = null;
            }

            public void Withdraw()
            {
                StopAsking();
                var there = There;
                There = null;
                there?.Presence.Set("arriving", Value.Absent);
                if (isVisit && there?.Presence.Role == Presence.Spectator) there.Membership.Leave(CloseReason.Left);
            }
        }
    }
}
