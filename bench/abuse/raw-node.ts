import { randomInt } from 'node:crypto';
import type { Socket } from 'node:net';
import { WebSocket } from 'ws';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { unpack } from '../../protocol/codec/values.js';
import { Down, Up, type Welcome } from '../../protocol/messages.js';
import { hello } from './messages.js';

/** A client that speaks the wire itself, so that nothing stops it but the broker. */
export class RawNode {
  /** The broker's refusal as `code: message`, or else `closed`. */
  readonly ended: Promise<string>;
  isOver = false;
  /** A later connection with the same secret resumes the session if it names this. */
  session = '';
  onFrame: ((frame: Buffer) => void) | undefined;
  readonly #socket: WebSocket;
  #carrier: Socket | undefined;
  #awaited: { answer: Uint8Array; resolve(isTaken: boolean): void } | undefined;

  private constructor(url: string) {
    const socket = new WebSocket(url, { perMessageDeflate: false }).on('error', () => {});
    this.#socket = socket.on('upgrade', (response) => {
      this.#carrier = response.socket;
    });
    this.ended = new Promise((resolve) => {
      const end = (how: string): void => {
        this.isOver = true;
        this.#awaited?.resolve(false);
        socket.terminate();
        resolve(how);
      };
      socket.on('close', () => end('closed'));
      socket.on('message', (frame: Buffer) => {
        this.onFrame?.(frame);
        const reader = new Reader(frame);
        const op = reader.byte();
        if (op === Down.Welcome) this.session = (unpack(reader.blob()) as Welcome).session;
        if (op === Down.Refused) end(`${reader.text()}: ${reader.text()}`);
        else if (this.#awaited && frame.includes(this.#awaited.answer as Buffer)) this.#awaited.resolve(true);
      });
    });
  }

  /** With a token it waits for the broker's answer, since little may be sent while that is being checked. */
  static async open(url: string, secret?: Uint8Array, token?: string, session?: string): Promise<RawNode> {
    const node = new RawNode(url);
    await new Promise((resolve) => node.#socket.once('open', resolve).once('close', resolve));
    node.#socket.send(hello(secret, token, session), () => {});
    if (token !== undefined)
      await Promise.race([new Promise((resolve) => node.#socket.once('message', resolve)), node.ended]);
    return node;
  }

  /** Resolves once the network has taken the frame, or will not. */
  send(frame: Uint8Array): Promise<unknown> {
    return new Promise((resolve) => this.#socket.send(frame, resolve));
  }

  /** Like `send`, for bytes that have their WebSocket framing already. */
  write(bytes: Uint8Array): Promise<unknown> {
    return new Promise((resolve) => this.#carrier?.write(bytes, resolve) ?? resolve(undefined));
  }

  /** Resolves with whether the broker has read the frames and kept the connection. */
  isTaken(...frames: Uint8Array[]): Promise<boolean> {
    // Large enough not to occur by chance in what else the broker sends, which is therefore not parsed.
    const token = randomInt(2 ** 40, 2 ** 47);
    const message = (op: number): Uint8Array => new Writer(16).byte(op).uint(token).written();
    this.#carrier?.cork();
    for (const frame of [...frames, message(Up.Flush)]) this.#socket.send(frame);
    this.#carrier?.uncork();
    return new Promise((resolve) => {
      if (this.isOver) resolve(false);
      else this.#awaited = { answer: message(Down.Flushed), resolve };
    });
  }

  stopReading(): void {
    this.#socket.pause();
  }

  close(): void {
    this.#socket.terminate();
  }
}
