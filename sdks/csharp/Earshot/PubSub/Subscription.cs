using System;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>An event, as a subscription gets it.</summary>
    public sealed class Message
    {
        internal Message(Envelope envelope) =>
            (Topic, Attrs, Data, From) =
                (envelope.Topic, envelope.Attrs, Unpacker.Unpack(envelope.Data), envelope.From);

        public string Topic { get; }
        public ValueMap Attrs { get; }
        public Value Data { get; }
        public Peer From { get; }
    }

    public sealed class Subscription
    {
        private readonly Client client;
        private bool isClosed;

        internal Subscription(Client client, string topic, Filter filter, Action<Message> listener)
        {
            (this.client, Topic) = (client, Check.Topic(topic, client.Limits));
            Registration =
                new EventRegistration(client.Root, topic, filter.Checked("filter", client.Limits), envelope =>
            {
                var message = new Message(envelope);
                client.Events.Post(() =>
                {
                    if (!isClosed) listener(message);
                }, envelope.Data.Length);
            });
        }

        public string Topic { get; }
        internal EventRegistration Registration { get; }

        /// <summary>
        /// Replaces the filter, with no gap and no duplicate. Ends once it, or a later one, is in force.
        /// </summary>
        public Task UpdateAsync(Filter filter) => client.Runner.Await(done =>
        {
            if (isClosed) throw new EarshotException("closed", "the subscription is closed");
            Registration.Update(filter.Checked("filter", client.Limits));
            Registration.InForce(done);
        });

        /// <summary>The listener is not called again, from this moment on.</summary>
        public Task CloseAsync()
        {
            isClosed = true;
            lock (client.Gate) Registration.Close();
            return client.FlushAfterClose();
        }
    }
}
