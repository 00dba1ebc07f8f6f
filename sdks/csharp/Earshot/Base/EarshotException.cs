using System;

namespace Earshot
{
    /// <summary>Every failure that Earshot reports. Branch on <see cref="Code"/>; the message is for people.</summary>
    public sealed class EarshotException : Exception
    {
        public EarshotException(string code, string message, Exception? cause = null) : base(message, cause) =>
            Code = code;

        /// <summary>
        /// One of Earshot's own codes, such as "forbidden", or that of an error which a call's handler threw.
        /// </summary>
        public string Code { get; }

        /// <summary>Whether the broker has refused one thing, as against the node having closed.</summary>
        internal bool IsDenial => Code == "forbidden" || Code == "limit-exceeded";
    }

    /// <summary>Hears the end of some work, with null for success.</summary>
    internal delegate void Done(EarshotException? error);
}
