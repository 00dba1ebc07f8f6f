using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>The first item of an event on a call topic. docs/protocol.md has the rest of each.</summary>
    internal static class CallType
    {
        public const int Call = 0, Done = 1, Failed = 2, Poll = 3, Receipt = 4, Returned = 5, Notice = 6, Stale = 7;

        public static string TopicOf(string nodeId, string world) => $"$call@{nodeId}:{world}";
    }

    /// <summary>A call's name and arguments, checked.</summary>
    internal sealed class CallContent
    {
        public const double DefaultTimeoutMs = 5000;

        public CallContent(string name, Value args, Limits limits) =>
            (Name, Args) = (Check.Name(name, "name", limits), Packer.PackChecked(args, "args", limits));

        public string Name { get; }
        public byte[] Args { get; }

        /// <summary>Roughly its memory.</summary>
        public int Bytes => 200 + Args.Length;
    }

    internal delegate void CallDone(Value result, EarshotException? error);

    /// <summary>A call as it is handed to the code that sends it.</summary>
    internal sealed class CallRequest
    {
        public CallRequest(CallAddress to, string type, CallContent content) =>
            (To, Type, Content) = (to, type, content);

        public CallAddress To { get; }
        public string Type { get; }
        public CallContent Content { get; }

        /// <summary>Whether the caller's replica still shows the object at an owner before that generation.</summary>
        public Func<long, bool>? IsBehind { get; set; }

        /// <summary>
        /// Called, before the call fails, if it has not run and never will, since the object is not at that address.
        /// </summary>
        public Action? Missed { get; set; }

        /// <summary>It is answered only if it is refused.</summary>
        public bool IsSend { get; set; }

        /// <summary>
        /// It has been sent again while an earlier copy might run, so the refusal of one copy proves nothing.
        /// </summary>
        public bool IsRepeated { get; set; }

        /// <summary>The first items of its message.</summary>
        public List<Value> Items(CallAddress to, long replyId, long seq, long afterSeq) =>
            new() { CallType.Call, replyId, to.Serial, Content.Name, Content.Args, seq, afterSeq, Type };
    }
}
