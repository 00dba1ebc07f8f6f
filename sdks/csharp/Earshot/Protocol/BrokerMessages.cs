using System;
using System.Collections.Generic;

namespace Earshot
{
    /// <summary>Hears the messages that a player is sent. docs/protocol.md says what each means.</summary>
    internal interface IMessageSink
    {
        void Welcome(Value welcome);
        void Refused(string code, string message);

        /// <summary>
        /// It must read the run of records. A tick that has no head comes tickMs after the last, and gives null.
        /// </summary>
        void Tick(long? sinceMs, Reader records);
        void Event(long number, List<long> ids, Envelope? envelope);
        void Gap(long number);
        void Ready(long id, long revision);
        void Granted(long serial);
        void Lost(long serial, string code);
        void Tombstone(long id, string key, LeaveReason reason);
        void Flushed(long token);
        void Ack(long seq);
        void Ping();
        void Reply(long id, byte[] bytes);
        void Piece(bool hasMore, ArraySegment<byte> bytes);
        void Move(List<string> urls);
        void Rest(long id, string key, double x, double y);
        void Renew();
        void Denied(int kind, long number, long revision, string code, string message);
        void Slowed(string message);
        void Mark(long value);
        void Regranted();
        void World(Value news);
    }

    internal static class BrokerMessages
    {
        public const int Welcome = 1, Refused = 2, Piece = 16, Move = 17, Renew = 21;

        /// <summary>Reads one message.</summary>
        public static void Read(Reader from, IMessageSink sink)
        {
            if (from.Peek >= 128)
            {
                sink.Tick(null, from);
                return;
            }
            var op = from.Byte();
            switch (op)
            {
                case Welcome: sink.Welcome(Unpacker.Unpack(from.Blob())); break;
                case Refused: sink.Refused(from.Text(), from.Text()); break;
                case 3: sink.Tick(from.UInt(), from); break;
                case 4:
                    var (number, ids) = (from.UInt(), from.List(each => each.UInt()));
                    sink.Event(number, ids, ids.Count > 0 ? Envelope.Read(new Reader(from.Blob())) : null);
                    break;
                case 5: sink.Gap(from.UInt()); break;
                case 6: sink.Ready(from.UInt(), from.UInt()); break;
                case 7: sink.Granted(from.UInt()); break;
                case 8: sink.Lost(from.UInt(), from.Text()); break;
                case 9: sink.Tombstone(from.UInt(), from.Text(), from.Reason()); break;
                case 10: sink.Flushed(from.UInt()); break;
                case 11: sink.Ack(from.UInt()); break;
                case 12: sink.Ping(); break;
                case 13: break; // Pong: any frame is a sign of life.
                case 14: sink.Reply(from.UInt(), from.Blob().ToArray()); break;
                case Piece: sink.Piece(from.Byte() != 0, from.Blob()); break;
                case Move: sink.Move(from.List(each => each.Text())); break;
                case 18: sink.Rest(from.UInt(), from.Text(), from.Float(), from.Float()); break;
                case Renew: sink.Renew(); break;
                case 22: sink.Denied(from.Byte(), from.UInt(), from.UInt(), from.Text(), from.Text()); break;
                case 24: sink.Slowed(from.Text()); break;
                case 26: sink.Mark(from.UInt()); break;
                case 33: sink.Regranted(); break;
                case 64: sink.World(Unpacker.Unpack(from.Blob())); break;
                case > 64: from.Blob(); break;
                // Invite, TransferTokensSet and ShortEvent go only to hosts, and to the nodes of other engines.
                default: throw Check.Malformed($"unexpected op {op}");
            }
        }
    }
}
