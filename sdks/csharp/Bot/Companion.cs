using System;
using System.Linq;
using System.Threading.Tasks;

namespace Earshot.Bot
{
    /// <summary>
    /// One character in one world. It follows the nearest player, strikes monsters in reach, joins any party, and takes
    /// any gift.
    /// </summary>
    internal sealed class Companion
    {
        /// <summary>As in the game's rules.ts.</summary>
        public const int InputMs = 50;
        private const double Cell = 32, Stride = 8, Radius = 11, StrikeRange = 1.5 * Cell, SightRange = 14 * Cell;
        private readonly Node node;
        private readonly World world;
        private readonly View view;
        private readonly string name;
        private Replica? me;
        private Prediction? walking;
        private Task calling = Task.CompletedTask;
        private Value lastMessage;

        public Companion(Node node, World world, string name)
        {
            (this.node, this.world, this.name) = (node, world, name);
            view = world.View(new ViewOptions { Follow = node.User, Range = SightRange });
            view.Entered += other => Tell("sees", other);
            view.Updated += (other, changed) => Tell("sees", changed.Keys.Contains("name") ? other : null);
            view.Left += (other, reason) => Tell($"has lost ({reason})", other);
            world.Closed += reason => HasEnded = reason == CloseReason.Ended;
        }

        public bool HasEnded { get; private set; }

        /// <summary>Once for each input.</summary>
        public void Act()
        {
            if (node.Status != Status.Connected || !view.Objects.TryGetValue(node.User!, out var own)
                || own.BoundTo != node.Id) return;
            if (own != me) (me, walking) = (own, own.Predict("walk", Step, InputMs));
            var at = walking!.Pose();
            if (Nearest("player", at) is var (friend, distance) && distance > Cell)
                walking.Send(new ValueMap { ["x"] = friend.X - at.X, ["y"] = friend.Y - at.Y });

            var message = me.Private["messages"].Items.LastOrDefault();
            if (message != lastMessage) Console.WriteLine($"reads: {(lastMessage = message)["text"]}");

            if (!calling.IsCompleted) return;
            var request = me.Private["request"];
            if (me.Props["name"] != name) calling = Call("rename", name);
            else if (request["expiresMs"].Or(0) > world.Now())
                calling = Call("answer", new ValueMap { ["expiresMs"] = request["expiresMs"],
                    ["yes"] = request["terms"]["take"].Entries.Values.All(count => count == 0) });
            else if (Nearest("monster", at)?.Distance < StrikeRange) calling = Call("strike", Value.Absent);
        }

        private void Tell(string what, Replica? other)
        {
            if (other?.Type == "player" && other.Id != node.User) Console.WriteLine($"{what} {other.Props["name"]}");
        }

        private async Task Call(string call, Value args)
        {
            try { await me!.CallAsync(call, args); }
            catch (EarshotException error) { Console.WriteLine($"could not {call}: {error.Message}"); }
            await Task.Delay(250);
        }

        /// <summary>Where it is drawn. Bots do not follow each other, and know each other by name.</summary>
        private (Pose Pose, double Distance)? Nearest(string type, Pose from) => view.Objects.Values
            .Where(other => other.Type == type && other != me
                && !other.Props["name"].Or("").StartsWith("Bot", StringComparison.Ordinal))
            .Select(other => other.Smooth())
            .Select(pose => ((Pose Pose, double Distance)?)(pose, Length(pose.X - from.X, pose.Y - from.Y)))
            .MinBy(each => each!.Value.Distance);

        /// <summary>One stride, sliding along walls and shut doors, as the server takes it.</summary>
        private Pose Step(Pose from, Value way)
        {
            var (x, y, length) = (from.X, from.Y, Length((double)way["x"], (double)way["y"]));
            var (dx, dy) = ((double)way["x"] / length * Stride, (double)way["y"] / length * Stride);
            if (world.CanSee(x, y, x + dx + Math.Sign(dx) * Radius, y)) x += dx;
            if (world.CanSee(x, y, x, y + dy + Math.Sign(dy) * Radius)) y += dy;
            return new Pose(x, y, heading: Math.Atan2(dy, dx));
        }

        private static double Length(double x, double y) => Math.Sqrt(x * x + y * y);
    }
}
