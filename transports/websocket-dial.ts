// A node's end of a WebSocket. For a browser, bundlers put platform-dial.ts in this file's place, as the `browser` field of
// package.json tells them to.

import { messageOf } from '../base/errors.js';
import type { Dial } from './connection.js';
import { webSocketDialler as platformDialler } from './platform-dial.js';

const CLOSE_TIMEOUT_MS = 1000;

/** Dials with `ws` under Node, where it is faster and can abort, and with the platform's WebSocket elsewhere. */
export async function webSocketDialler(): Promise<(url: string) => Dial> {
  if (!globalThis.process?.versions?.node) return platformDialler();
  const { WebSocket } = await import('ws');
  return (url) => libraryDial(WebSocket, url);
}

function libraryDial(Socket: typeof import('ws').WebSocket, url: string): Dial {
  return (listener) => {
    const options = { perMessageDeflate: false, maxPayload: 1 << 30, closeTimeout: CLOSE_TIMEOUT_MS };
    const socket = new Socket(url, options);
    let reason = 'the connection closed';
    socket.on('open', () => listener.opened());
    socket.on('message', (frame: Uint8Array) => listener.frame(frame));
    socket.on('error', (error) => {
      reason = messageOf(error);
    });
    socket.on('close', () => listener.closed(reason));
    return {
      send(frame) {
        // A client's frames are masked into a buffer of their own, so `frame` is not kept.
        socket.send(frame);
        return frame.length;
      },
      get bufferedBytes() {
        return socket.bufferedAmount;
      },
      close: () => socket.close(),
      abort: () => socket.terminate(),
    };
  };
}
