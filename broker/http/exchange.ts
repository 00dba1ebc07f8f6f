// Node's request and response, in the form that the routes take.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { EarshotError } from '../../base/errors.js';
import type { ApiRequest, ApiResponse, Headers } from '../../http-api/contracts.js';

/** For each socket, what closes its responses. Node says nothing to one that was still queued behind another. */
const closers = new WeakMap<Socket, Set<() => void>>();

export function requestOf(message: IncomingMessage, target: string, source: string | undefined): ApiRequest {
  return {
    method: message.method as string,
    target,
    source,
    header: (name) => message.headers[name] as string | undefined,
    body: (maxBytes) => readBody(message, maxBytes),
  };
}

/** The rest of a body that is too large is read and dropped, since many clients read no answer before they have sent all. */
function readBody(message: IncomingMessage, maxBytes: number): Promise<Uint8Array | undefined> {
  return new Promise((resolve, reject) => {
    const cutShort = (): void => reject(new EarshotError('invalid-argument', 'body: it was cut short'));
    if (Number(message.headers['content-length']) > maxBytes) return resolve(undefined);
    if (message.destroyed) return cutShort();
    const chunks: Buffer[] = [];
    let length = 0;
    message.on('data', (chunk: Buffer) => {
      length += chunk.length;
      if (length <= maxBytes) return void chunks.push(chunk);
      chunks.length = 0;
      resolve(undefined);
    });
    message.on('end', () => resolve(Buffer.concat(chunks))).on('close', () => message.complete || cutShort());
  });
}

/** Every answer gets `common` too. */
export function responseOf({ socket }: IncomingMessage, response: ServerResponse, common: Headers): ApiResponse {
  let listeners: (() => void)[] | undefined = [];
  const open = closers.get(socket) ?? new Set();
  const close = (): void => {
    const waiting = listeners ?? [];
    listeners = undefined;
    open.delete(close);
    for (const listener of waiting) listener();
  };
  if (!closers.has(socket)) {
    closers.set(socket, open);
    socket.once('close', () => {
      for (const each of open) each();
    });
  }
  open.add(close);
  response.once('close', close);
  return {
    start: (status, headers) => void response.writeHead(status, { ...common, ...headers }),
    write: (bytes) => response.write(bytes),
    end: () => void response.end(),
    abort: () => void socket.destroy(),
    onDrain: (listener) => void response.on('drain', listener),
    onClose: (listener) => void (listeners ? listeners.push(listener) : listener()),
  };
}
