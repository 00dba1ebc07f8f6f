using System;
using System.IO;

namespace Earshot.Tests
{
    /// <summary>
    /// The C# side of test/csharp/ and of the benchmark. Each command but the driver prints one line of JSON.
    /// </summary>
    internal static class Program
    {
        private static void Main(string[] args)
        {
            if (args[0] == "driver") new Driver().Run();
            else Console.WriteLine(Json.Write(args[0] switch
            {
                "vectors" => Vectors.Run(args[1]),
                "mutate" => Mutations.Run(Json.Read(File.ReadAllText(args[1]))),
                "map" => MapAnswers.Run(Json.Read(File.ReadAllText(args[1]))),
                "one-thread" => OneThread.Run(Json.Read(File.ReadAllText(args[1]))),
                "decode" => DecodeBenchmark.Run(Json.Read(File.ReadAllText(args[1]))),
                _ => throw new ArgumentException($"no command {args[0]}"),
            }));
        }
    }
}
