using System.Linq;

namespace Earshot.Tests
{
    /// <summary>For each line on a map: whether its start is walkable, and whether no wall is on it.</summary>
    internal static class MapAnswers
    {
        public static Value Run(Value input)
        {
            var map = new WorldMap(new Mesh(Json.Hex((string)input["mesh"])));
            return input["lines"].Items.Select(line => Value.List(
                map.Walkable((double)line[0], (double)line[1]),
                map.FirstHit(((double)line[0], (double)line[1]), ((double)line[2], (double)line[3])) == null))
                    .ToArray();
        }
    }
}
