using System;
using System.Threading.Tasks;

namespace Earshot
{
    public sealed class ConnectOptions
    {
        /// <summary>A JWT, for brokers with auth.</summary>
        public string? Token { get; set; }

        /// <summary>
        /// In place of Token. It is called at the start, before the last token expires, and if a broker refuses that.
        /// </summary>
        public Func<Task<string>>? GetToken { get; set; }

        /// <summary>Names the node's user, in a cluster with no auth.</summary>
        public string? User { get; set; }

        /// <summary>
        /// For brokers with auth.guests: a secret of 16 random characters or more. The same secret is always the same
        /// user.
        /// </summary>
        public string? Guest { get; set; }

        /// <summary>
        /// Keeps trying while no broker can be reached, or all are full. By default each broker gets one try.
        /// </summary>
        public bool Retry { get; set; }

        /// <summary>Begins to open a socket to a URL, where .NET's ClientWebSocket will not do, as in WebGL.</summary>
        public Func<string, ISocketListener, ISocket>? OpenSocket { get; set; }

        /// <summary>
        /// For tests: the time in milliseconds. Timers then run only in Poll, and when the socket has news.
        /// </summary>
        internal Func<double>? Clock { get; set; }

        internal ConnectOptions Checked()
        {
            if (Token != null && GetToken != null)
                throw Check.Invalid("connect", "give either Token or GetToken, not both");
            if (User != null) Check.Name(User, "connect.User", Limits.None);
            if (Guest != null) Check.Name(Guest, "connect.Guest", Limits.None);
            return (ConnectOptions)MemberwiseClone();
        }
    }
}
