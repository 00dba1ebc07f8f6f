using System;
using System.Collections.Generic;
using System.Linq;

namespace Earshot.Tests
{
    /// <summary>Feeds a client runs of frames of which one is damaged, and counts how each ends.</summary>
    internal static class Mutations
    {
        private static readonly byte[][] Extremes =
        {
            new byte[] { 0xff, 0xff, 0xff, 0xff, 0x07 }, new byte[] { 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0x0f },
                new byte[] { 0xff, 0xff, 0xff, 0x7f },
            new byte[] { 0xdd, 0x7f, 0xff, 0xff, 0xff }, new byte[] { 0xdf, 0x0f, 0xff, 0xff, 0xff },
                new byte[] { 0xc6, 0x7f, 0xff, 0xff, 0xff },
            new byte[] { 0xcb, 0x7f, 0xf8, 0, 0, 0, 0, 0, 0 }, Enumerable.Repeat((byte)0x91, 5000).ToArray(),
        };

        public static Value Run(Value input)
        {
            var random = new Random((int)input["seed"]);
            var (runs, mesh) = (input["runs"].Items.Select(Replay.FramesOf).ToList(), Json.Hex((string)input["mesh"]));
            var (endings, mostBytes) = (new ValueMap(), 0L);
            for (var round = 0; round < (int)input["rounds"]; round++)
            {
                var frames = runs[random.Next(runs.Count)].ToList();
                var at = Math.Max(random.Next(frames.Count), random.Next(frames.Count));
                frames[at] = Mutated(frames[at], random);
                var before = GC.GetAllocatedBytesForCurrentThread();
                var ending = round % 20 == 0 ? EndOfMap(Mutated(mesh, random)) : EndOfRun(frames);
                mostBytes = Math.Max(mostBytes, GC.GetAllocatedBytesForCurrentThread() - before);
                endings[ending] = endings[ending].Or(0) + 1;
            }
            return Json.Map(("endings", endings), ("mostBytes", mostBytes));
        }

        private static string EndOfRun(List<byte[]> frames)
        {
            double nowMs = 0;
            var replay = new Replay(new ConnectOptions { Clock = () => nowMs });
            replay.Feed(frames);
            foreach (var replica in replay.View?.Objects.Values ?? Enumerable.Empty<Replica>()) replica.Smooth();
            nowMs += 1000;
            replay.Node?.Poll();
            return EndOf(replay.Playing.Exception?.InnerException ?? replay.Errors.LastOrDefault());
        }

        private static string EndOfMap(byte[] mesh)
        {
            try { new WorldMap(new Mesh(mesh)).FirstHit((100, 100), (500, 400)); }
            catch (EarshotException error) { return EndOf(error); }
            return EndOf(null);
        }

        /// <summary>Anything but an error of the SDK's own making is shown whole.</summary>
        private static string EndOf(Exception? error) => error switch
        {
            null => "read",
            EarshotException { InnerException: null or EarshotException } known =>
                known.Code == "malformed-frame" ? known.Code : "another error",
            _ => error.ToString(),
        };

        private static byte[] Mutated(byte[] frame, Random random)
        {
            var bytes = frame.ToList();
            for (var count = random.Next(1, 4); count > 0 && bytes.Count > 0; count--)
            {
                var at = random.Next(bytes.Count);
                switch (random.Next(6))
                {
                    case 0: bytes[at] ^= (byte)(1 << random.Next(8)); break;
                    case 1: bytes[at] = (byte)random.Next(256); break;
                    case 2: bytes.RemoveRange(at, random.Next(bytes.Count - at) + 1); break;
                    case 3: bytes.InsertRange(at, bytes.GetRange(at, random.Next(bytes.Count - at))); break;
                    case 4: bytes.InsertRange(at, Extremes[random.Next(Extremes.Length)]); break;
                    default:
                        var extreme = Extremes[random.Next(Extremes.Length)];
                        for (var i = 0; i < extreme.Length && at + i < bytes.Count; i++) bytes[at + i] = extreme[i];
                        break;
                }
            }
            return bytes.ToArray();
        }
    }
}
