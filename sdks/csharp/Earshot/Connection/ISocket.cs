using System;

namespace Earshot
{
    /// <summary>
    /// One WebSocket, for binary frames. Its members may be called on any thread, but one at a time, and must not
    /// block.
    /// </summary>
    public interface ISocket
    {
        /// <summary>What has been given to Send, and has yet to leave.</summary>
        long BufferedBytes { get; }

        /// <summary>Frames must leave in order. The bytes are reused after the call, so copy them.</summary>
        void Send(ArraySegment<byte> frame);

        /// <summary>Ends the connection, or the attempt to make it, at once.</summary>
        void Abort();
    }

    /// <summary>What a socket tells its node, on any thread, and in order.</summary>
    public interface ISocketListener
    {
        void Opened();

        /// <summary>One whole binary frame. The bytes may be reused after the call.</summary>
        void Received(ArraySegment<byte> frame);

        /// <summary>The connection has ended, or could not be made.</summary>
        void Closed(string reason);
    }
}
