using System;
using System.Linq;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>A keyed value that lives as long as its publisher.</summary>
    public sealed class State
    {
        private readonly Client client;
        private readonly HeldState held;
        private readonly Claim claim;

        internal State(Client client, string topic, string key, ValueMap? attrs, ValueMap? data)
        {
            this.client = client;
            held = new HeldState(client.Root, Check.Topic(topic, client.Limits), Check.Name(key, "key", client.Limits),
                WirePose.Nowhere);
            claim = new Claim(held, reason =>
            {
                if (reason != null) Lost?.Invoke(reason);
                return Lost != null;
            });
            Set(attrs, data);
            client.Sender.States.Hold(held);
        }

        /// <summary>
        /// The key is no longer this node's: "id-taken", "superseded", "forbidden" or "limit-exceeded".
        /// </summary>
        public event Action<string>? Lost;

        public string Topic => held.Topic;
        public string Key => held.Key;
        public ValueMap Attrs { get; private set; } = ValueMap.Empty;
        public ValueMap Data { get; private set; } = ValueMap.Empty;

        /// <summary>Ends in Poll, once the key is this node's; or fails with "id-taken".</summary>
        public Task Ready => claim.Ready;

        /// <summary>Both merge at the top level, and Value.Absent removes.</summary>
        public void Set(ValueMap? attrs, ValueMap? data = null)
        {
            lock (client.Gate)
            {
                claim.CheckHeld("set the state");
                var (attrFields, dataFields) =
                    (Field.OfAttrs(attrs, "attrs", client.Limits), Field.OfData(data, "data", client.Limits));
                held.SetFields(attrFields.Select(WithoutPose).Concat(dataFields));
                (Attrs, Data) = (Attrs.With(Field.ValuesOf(attrFields)), Data.With(Field.ValuesOf(dataFields)));
                var pose = default(WirePose);
                for (var component = 0; component < 4; component++)
                    pose[component] = Attrs[WirePose.Names[component]].Or(double.NaN);
                held.SetPose(pose);
            }
        }

        public void Delete()
        {
            lock (client.Gate) claim.Release("it was deleted");
        }

        /// <summary>
        /// A number named x, y, heading or z travels in the pose, and replaces any field of that name.
        /// </summary>
        private static Field WithoutPose(Field attr) =>
            attr.Scalar.Kind == ValueKind.Number && Array.IndexOf(WirePose.Names, attr.Name) >= 0
                ? new Field(attr.Name, Value.Absent) : attr;
    }
}
