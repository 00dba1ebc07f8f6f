using System;
using System.Threading.Tasks;

namespace Earshot
{
    /// <summary>
    /// A node's tokens. Each is numbered by the call that gave it, since a slow answer to an earlier call may have
    /// older grants.
    /// </summary>
    internal sealed class Tokens
    {
        private readonly Runner runner;
        private readonly Func<Task<string>>? source;
        private int calls;

        public Tokens(Runner runner, ConnectOptions options)
        {
            (this.runner, source) = (runner, options.GetToken);
            Newest = ForHello = (0, options.Token ?? "");
        }

        public bool CanRenew => source != null;
        public (int Call, string Text) Newest { get; private set; }

        /// <summary>
        /// A refused hello ends the node, so a token of RenewTokenAsync must be accepted before it is kept for this.
        /// </summary>
        public (int Call, string Text) ForHello { get; private set; }

        public void Fetch(Done done)
        {
            var call = ++calls;
            runner.StartOutside(async () =>
            {
                (string? Text, EarshotException? Error) answer;
                try { answer = (await source!() ?? throw new InvalidOperationException("it gave null"), null); }
                catch (Exception cause) { answer =
                    (null, new EarshotException("unauthorized", $"GetToken failed: {cause.Message}", cause)); }
                runner.Run(() =>
                {
                    if (answer.Text != null && call > Newest.Call) Newest = (call, answer.Text);
                    done(answer.Error);
                });
            });
        }

        public void Keep((int Call, string Text) token)
        {
            if (token.Call > ForHello.Call) ForHello = token;
        }

        /// <summary>Fetches a token, and has the broker judge it.</summary>
        public void Renew(Scope scope, Done done)
        {
            if (!CanRenew) throw Check.Invalid("RenewTokenAsync", "connect with GetToken");
            Fetch(failure =>
            {
                if (failure != null) done(failure);
                else Present(scope, done);
            });
        }

        private void Present(Scope scope, Done done)
        {
            var sent = Newest;
            // After an outage there may be a newer one.
            scope.Request((writer, id) =>
                writer.RenewToken(id, (sent = Newest.Call > sent.Call ? Newest : sent).Text), (reply, error) =>
            {
                if (reply?.Length == 0) Keep(sent);
                else if (reply != null)
                {
                    if (sent.Call == Newest.Call) Newest = ForHello;
                    error = new EarshotException("unauthorized", Unpacker.Unpack(reply).ToString());
                }
                done(error);
            });
        }
    }
}
