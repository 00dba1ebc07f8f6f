// A node's end of a WebSocket where there is no `ws` package, as in a browser.
import type { Dial } from './connection.js';

/** Dials with the platform's own WebSocket. */
export async function webSocketDialler(): Promise<(url: string) => Dial> {
  return platformDial;
}

function platformDial(url: string): Dial {
  return (listener) => {
    const socket = new WebSocket(url);
    socket.binaryType = 'arraybuffer';
    socket.onopen = () => listener.opened();
    socket.onmessage = ({ data }) => listener.frame(new Uint8Array(data));
    socket.onclose = ({ code }) => listener.closed(`the connection closed with code ${code}`);
    return {
      send(frame) {
        socket.send(frame as Uint8Array<ArrayBuffer>);
        return frame.length;
      },
      get bufferedBytes() {
        return socket.bufferedAmount;
      },
      close: () => socket.close(),
      abort: () => socket.close(),
    };
  };
}
