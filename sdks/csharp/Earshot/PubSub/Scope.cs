using System;
using System.Linq;

namespace Earshot
{
    /// <summary>The whole of a node, or its part in one world: what is opened in it ends with it.</summary>
    internal sealed class Scope
    {
        public Scope(Client client)
        {
            Client = client;
            client.Scopes.Add(this);
        }

        /// <summary>
        /// On each later connection: before that is told of any filter, and once it has been told of all.
        /// </summary>
        public event Action? Attaching, Attached;
        public event Action<EarshotException>? Closed;

        public Client Client { get; }
        public EarshotException? ClosedBy { get; private set; }
        public bool IsClosed => ClosedBy != null;

        /// <summary>Whether the user has closed it, or Poll has told of its end.</summary>
        public bool IsKnownClosed { get; set; }

        /// <summary>
        /// Between its end and the Poll that tells of that, the user cannot know. What is done then has no effect, and
        /// does not throw.
        /// </summary>
        public void CheckOpen()
        {
            if (IsKnownClosed)
                throw new EarshotException("closed",
                Client.Root.IsClosed ? "the node is closed; connect a new one" : ClosedBy!.Message);
        }

        public void OnAttaching() => Attaching?.Invoke();

        public void OnAttached() => Attached?.Invoke();

        public void Publish(Envelope envelope)
        {
            if (!IsClosed) Client.Sender.Publish(envelope);
        }

        /// <summary>Asks the broker something, on one connection after another until the reply comes.</summary>
        public void Request(Action<Writer, long> write, Action<byte[]?, EarshotException?> done) =>
            new BrokerRequest(this, write, done).Start();

        public void Close(EarshotException error)
        {
            if (IsClosed) return;
            ClosedBy = error;
            Client.Scopes.Remove(this);
            Client.Events.Post(() => IsKnownClosed = true);
            foreach (var each in Client.Registrations.Values.Where(each => each.Scope == this).ToList())
                each.Close(error);
            Client.Sender.States.Close(this, error);
            Closed?.Invoke(error);
        }
    }
}
