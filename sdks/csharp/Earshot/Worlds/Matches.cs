using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>
    /// A player asks for an instance with a presence in the pattern, as if that were a world, and its servers answer
    /// with notices.
    /// </summary>
    internal sealed class Matches
    {
        /// <summary>Every server answers at once, so after this long and a few round trips there is none.</summary>
        private const double SilenceMs = 2000;
        private readonly Client client;
        private readonly JoinedWorlds worlds;

        /// <summary>A node has one presence in a pattern, so calls that overlap share their outcome.</summary>
        private readonly Dictionary<string, Action<World?, EarshotException?>> waiting = new();

        public Matches(Client client, JoinedWorlds worlds) => (this.client, this.worlds) = (client, worlds);

        public void Match(string pattern, double timeoutMs, Action<World?, EarshotException?> done)
        {
            if (!Check.Name(pattern, "match", client.Limits).EndsWith("*", StringComparison.Ordinal)
                || pattern.EndsWith("\\*", StringComparison.Ordinal))
                throw Check.Invalid("match",
                    $"expected a pattern that ends in *, such as \"dungeon-*\", got {Check.Show(pattern)}");
            Check.Number(timeoutMs, "match.timeoutMs", 0);
            if (client.Root.ClosedBy != null)
                throw new EarshotException("closed", "the node is closed; connect a new one");
            if (waiting.TryAdd(pattern, done)) Ask(pattern, timeoutMs);
            else waiting[pattern] += done;
        }

        private void Ask(string pattern, double timeoutMs)
        {
            var (scope, reconnections) = (new Scope(client), client.Reconnections);
            var (isHeard, isSeated) = (false, false);
            World? joined = null;
            void GiveUp(string why) => scope.Close(new EarshotException("no-host", $"match: {why}"));
            var timeout = client.Scheduler.After(timeoutMs, () =>
                GiveUp($"no instance of {Check.Show(pattern)} was ready in {Check.Show(timeoutMs)} ms"));
            scope.Closed += error =>
            {
                timeout.Cancel();
                waiting.Remove(pattern, out var done);
                done(joined, joined == null ? error : null);
            };

            void Hear(Envelope envelope)
            {
                var notice = Unpacker.Unpack(envelope.Data);
                // Brokers let only hosts send notices, but any player an answer.
                if (notice[0] != CallType.Notice || isSeated) return;
                (isHeard, isSeated) = (true, notice[2] == "seated" && notice[3].Or("") != "");
                if (notice[2] == "refused")
                    scope.Close(new EarshotException(notice[3].ToString(), notice[4].ToString()));
                if (!isSeated) return;
                timeout.Cancel();
                // The seat is kept for as long as the node asks for it.
                worlds.Enter((string)notice[3], Presence.Player, (world, error) =>
                {
                    if ((joined = world) != null) joined.Presence.Role = Presence.Player;
                    scope.Close(error ?? new EarshotException("closed", "the match is over"));
                });
            }

            void Appear(EarshotException? error)
            {
                if (error != null) scope.Close(error);
                _ = new Presence(scope, pattern, Presence.Matching);
                client.Scheduler.After(SilenceMs + 4 * client.RttMs, () =>
                {
                    if (!isHeard && client.IsConnected && client.Reconnections == reconnections)
                        GiveUp($"no node serves {Check.Show(pattern)}");
                });
            }

            try { new EventRegistration(scope, CallType.TopicOf(client.Welcome.NodeId, pattern), Filter.All, Hear)
                .InForce(Appear); }
            catch (EarshotException error) { scope.Close(error); }
        }
    }
}
