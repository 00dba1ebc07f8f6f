using System;
using System.Collections.Generic;
using System.IO;
using System.Linq;
using System.Text;
using System.Threading;
using System.Threading.Tasks;

namespace Earshot.Tests
{
    /// <summary>
    /// The driver for "earshot conform", as docs/conformance.md describes it. It plays the part of a game's main loop.
    /// </summary>
    internal sealed class Driver
    {
        private readonly Dictionary<string, Func<string, Value, object?>> handles = new();
        private readonly List<Node> nodes = new();
        private readonly StreamWriter output = new(Console.OpenStandardOutput());

        public void Run()
        {
            var (loop, isOver) = (new MainLoop(), false);
            handles[""] = (_, command) => Connect(command);
            Print(("driver", 1), ("name", "earshot-csharp"), ("engines", Value.List("cached")));
            new Thread(() =>
            {
                using var input = new StreamReader(Console.OpenStandardInput(), Encoding.UTF8);
                while (input.ReadLine() is string line) loop.Post(_ => Start(Json.Read(line)), null);
                loop.Post(_ => isOver = true, null);
            }).Start();
            for (; !isOver; Thread.Sleep(4))
            {
                loop.RunPosted();
                foreach (var node in nodes.ToArray()) node.Poll();
                output.Flush();
            }
            Environment.Exit(0);
        }

        private async void Start(Value command)
        {
            try
            {
                var result = handles[command["on"].Or("")]((string)command["do"], command);
                if (result is Task task) await task;
                var ok = result switch { Task<Value> valued => valued.Result, Value value => value, _ => Value.Absent };
                Print(("id", command["id"]), ("ok", ok.IsAbsent ? Value.Null : ok));
            }
            catch (Exception error)
            {
                Print(("id", command["id"]),
                    ("error", Json.Map(("code", (error as EarshotException)?.Code ?? error.ToString()),
                    ("message", error.Message))));
            }
        }

        private void Print(params (string, Value)[] fields) => output.WriteLine(Json.Write(Json.Map(fields)));

        private void Fire(string on, string name, params (string, Value)[] fields) =>
            Print(fields.Prepend(("event", name)).Prepend(("on", on)).ToArray());

        private static object? Do(Action action)
        {
            action();
            return null;
        }

        private static string Word(object member) =>
            member is LeaveReason.OutOfView ? "out-of-view" : member.ToString().ToLowerInvariant();

        private static ValueMap Changes(Value values, Value removed)
        {
            var changes = new ValueMap(values.Entries);
            foreach (var name in removed.Texts()) changes[name] = Value.Absent;
            return changes;
        }

        private static Value Show(Pose pose) =>
            Json.Map(("x", pose.X), ("y", pose.Y), ("z", Json.Of(pose.Z)), ("heading", pose.Heading));

        private static Value Show(Item item) =>
            Json.Map(("key", item.Key), ("attrs", item.Attrs), ("data", item.Data), ("from", Json.Of(item.From)));

        private static Value Show(Replica it) => Show(it.Pose).Entries.With(Json.Map(
            ("id", it.Id), ("type", it.Type), ("props", it.Props), ("tags", it.Tags), ("owner", it.Owner),
                ("boundTo", it.BoundTo),
            ("private", it.Private), ("lastInput", it.LastInput), ("teleports", it.Teleports)));

        private async Task<Value> Connect(Value command)
        {
            var (name, token, renews) = ((string)command["as"], command["token"].TextOrNull, command["renews"] == true);
            var node = await Node.ConnectAsync(command["urls"].Texts(), new ConnectOptions
            {
                Token = renews ? null : token,
                GetToken = renews ? () => Task.FromResult(token!) : null,
                Guest = command["guest"].TextOrNull,
                User = command["user"].TextOrNull,
            });
            nodes.Add(node);
            node.StatusChanged += (status, _) => Fire(name, "status", ("status", Word(status)));
            node.Gap += () => Fire(name, "gap");
            node.Error += error => Fire(name, "error", ("code", error.Code), ("message", error.Message));
            node.Moved += world => Fire(name, "moved", ("world", Hold($"{name}/{world.Name}", world)["name"]));
            async Task<Value> Enter(Value c, Task<World> joined) => Hold((string)c["as"], await joined);
            handles[name] = (verb, c) => verb switch
            {
                "setToken" => Do(() => token = (string)c["token"]),
                "renewToken" => node.RenewTokenAsync(),
                "flush" => node.FlushAsync(),
                "publish" => Do(() => node.Publish((string)c["topic"], c["attrs"].Entries, c["data"])),
                "subscribe" => Subscribe(node, c),
                "state" => Hold((string)c["as"],
                    node.State((string)c["topic"], (string)c["key"], c["attrs"].Entries, c["data"].Entries)),
                "watch" => Hold((string)c["as"],
                    node.Watch((string)c["topic"], Options.FilterOf(c["filter"]), Options.WatchOf(c["options"]))),
                "join" => Enter(c, node.JoinAsync(c["world"].Or("main"),
                    c["player"].Kind == ValueKind.Boolean ? (bool)c["player"] : (bool?)null)),
                "match" => Enter(c, node.MatchAsync((string)c["pattern"], c["timeoutMs"].Or(30_000))),
                _ => node.CloseAsync(),
            };
            return Json.Map(("nodeId", node.Id), ("user", node.User));
        }

        private async Task Subscribe(Node node, Value command)
        {
            var name = (string)command["as"];
            var subscription =
                await node.SubscribeAsync((string)command["topic"], Options.FilterOf(command["filter"]), message =>
                Fire(name, "message", ("topic", message.Topic), ("attrs", message.Attrs), ("data", message.Data),
                    ("from", Json.Of(message.From))));
            handles[name] = (verb, c) =>
                verb == "update" ? subscription.UpdateAsync(Options.FilterOf(c["filter"])) : subscription.CloseAsync();
        }

        private Task Hold(string name, State state)
        {
            state.Lost += reason => Fire(name, "lost", ("reason", reason));
            handles[name] = (verb, c) => Do(verb == "close" ? state.Delete : () =>
                state.Set(Changes(c["attrs"], c["removeAttrs"]), Changes(c["data"], c["removeData"])));
            return state.Ready;
        }

        private Task Hold(string name, Watch watch)
        {
            watch.Entered += item => Fire(name, "enter", ("item", Show(item)));
            watch.Updated += (item, _) => Fire(name, "update", ("item", Show(item)));
            watch.Left += (item, reason) => Fire(name, "leave", ("item", Show(item)), ("reason", Word(reason)));
            handles[name] = (verb, c) => verb switch
            {
                "update" => watch.UpdateAsync(Options.FilterOf(c["filter"]), Options.WatchOf(c["options"])),
                "list" => Value.List(watch.Items.Values.Select(Show).ToArray()),
                _ => (object)watch.CloseAsync(),
            };
            return watch.Ready;
        }

        private Value Hold(string name, World world)
        {
            world.Closed += reason => Fire(name, "close", ("reason", Word(reason)));
            world.Replaced += () => Fire(name, "replaced");
            world.Refused += error => Fire(name, "refused", ("code", error.Code));
            static Value Answer(Master master, Value args, Peer caller)
            {
                if (!args["fail"].IsAbsent) throw new EarshotException((string)args["fail"], "as asked");
                master.Set(new ValueMap { ["last"] = args });
                return Json.Map(("args", args), ("caller", caller.NodeId));
            }
            handles[name] = (verb, c) => verb switch
            {
                "view" => Hold((string)c["as"], world.View(Options.ViewOf(c["options"]))),
                "spawn" => Spawn((string)c["as"], world, c["options"]),
                "handle" => Do(() => world.Handle((string)c["type"], (string)c["name"], Answer)),
                "broadcast" =>
                    Do(() => world.Broadcast((string)c["name"], (double)c["at"]["x"], (double)c["at"]["y"], c["data"],
                    new BroadcastOptions
                {
                    Z = c["at"]["z"].Maybe(), Range = c["options"]["range"].Maybe(),
                        Height = c["options"]["height"].Maybe(), LineOfSight = c["options"]["lineOfSight"] == true,
                })),
                "call" => world.CallAsync((string)c["object"], (string)c["name"], c["args"], c["timeoutMs"].Or(5000)),
                "send" => Do(() => world.Send((string)c["object"], (string)c["name"], c["args"])),
                "now" => (Value)world.Now(),
                _ => world.LeaveAsync(),
            };
            return Json.Map(("name", world.Name), ("engine", world.Engine), ("precision", world.Precision));
        }

        private async Task<Value> Spawn(string name, World world, Value it)
        {
            var master = world.Spawn(new SpawnOptions
            {
                Id = it["id"].TextOrNull, Type = (string)it["type"], X = (double)it["x"], Y = (double)it["y"],
                    Z = it["z"].Maybe(),
                Heading = it["heading"].Or(0), Props = it["props"].Entries, Tags = it["tags"].Entries,
            });
            master.Lost += reason => Fire(name, "lost", ("reason", reason));
            handles[name] = (verb, c) => Do(() =>
            {
                var to = c["to"];
                if (verb == "move")
                    master.Move(to["x"].Maybe(), to["y"].Maybe(), to["z"].Maybe(), to["heading"].Maybe(),
                    to["teleport"] == true);
                else if (verb == "close") master.Destroy();
                else
                {
                    master.Set(Changes(c["props"], c["removeProps"]));
                    master.SetTags(Changes(c["tags"], c["removeTags"]));
                }
            });
            await master.Ready;
            return Json.Map(("id", master.Id));
        }

        private Task Hold(string name, View view)
        {
            view.Entered += it => Fire(name, "enter", ("object", Show(it)));
            view.Updated += (it, changed) => Fire(name, "update", ("object", Show(it)), ("changed", Json.Map(
                ("pose", changed.Pose), ("props", changed.Props), ("tags", changed.Tags), ("owner", changed.Owner),
                    ("keys", changed.Keys.Select(key => (Value)key).ToArray()))));
            view.Left += (it, reason) => Fire(name, "leave", ("object", Show(it)), ("reason", Word(reason)));
            view.Broadcast += it => Fire(name, "broadcast", ("name", it.Name), ("x", it.X), ("y", it.Y),
                ("data", it.Data), ("from", Json.Of(it.From)));
            Replica Find(Value c) => view.Objects.TryGetValue((string)c["object"], out var it) ? it
                : throw new EarshotException("not-found", "the view does not hold it");
            static Pose Step(Pose from, Value input) =>
                new(from.X + (double)input["dx"], from.Y + (double)input["dy"], from.Z, from.Heading);
            handles[name] = (verb, c) => verb switch
            {
                "update" => view.UpdateAsync(Options.ViewOf(c["options"])),
                "list" => Value.List(view.Objects.Values.Select(Show).ToArray()),
                "call" => Find(c).CallAsync((string)c["name"], c["args"], c["timeoutMs"].Or(5000)),
                "send" => (Value)Find(c).Send((string)c["name"], c["args"]),
                "smooth" => Show(Find(c).Smooth(c["delayMs"].Maybe())),
                "predict" => Do(() =>
                    Hold((string)c["as"], Find(c).Predict((string)c["name"], Step, c["stepMs"].Or(0)))),
                _ => view.CloseAsync(),
            };
            return view.Ready;
        }

        private void Hold(string name, Prediction prediction) => handles[name] = (verb, c) =>
        {
            if (verb == "send") prediction.Send(c["args"]);
            return Show(prediction.Pose());
        };
    }
}
