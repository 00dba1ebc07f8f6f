// Counts messages and bytes, by direction and by kind.
/** What messages are counted as. `docs/broker.md` says what each holds. */
export const KINDS = [
  'enter',
  'update',
  'leave',
  'event',
  'broadcast',
  'call',
  'request',
  'reply',
  'invite',
  'subscribe',
  'summary',
  'tree',
  'claim',
  'usage',
  'heartbeat',
  'repeat',
] as const;

export type MessageKind = (typeof KINDS)[number];
export type ByKind = Record<MessageKind, number>;

const zeros = (): ByKind => Object.fromEntries(KINDS.map((kind) => [kind, 0])) as ByKind;

/** Counts one direction of traffic. */
export class Counter {
  readonly messages = zeros();
  readonly bytes = zeros();
  frames = 0;
  wireBytes = 0;

  add(kind: MessageKind, bytes: number): void {
    this.messages[kind]++;
    this.bytes[kind] += bytes;
  }

  /** The bytes of enters and leaves so far. All other bytes in a run of records count as updates. */
  get membershipBytes(): number {
    return this.bytes.enter + this.bytes.leave;
  }

  addUpdates(count: number, bytes: number): void {
    this.messages.update += count;
    this.bytes.update += bytes;
  }

  /** One WebSocket frame or backbone packet. */
  addFrame(wireBytes: number): void {
    this.frames++;
    this.wireBytes += wireBytes;
  }
}

export type Direction = 'fromNodes' | 'toNodes' | 'fromPeers' | 'toPeers';

export interface TrafficStats {
  /** By kind; `total` is their sum, and `frames` counts the frames or packets that carried them. */
  messages: Record<Direction, ByKind & { total: number; frames: number }>;
  /** By kind; `overhead` is framing, acknowledgements and other control, and `total` is all that was carried. */
  bytes: Record<Direction, ByKind & { overhead: number; total: number }>;
}

const sum = (counts: ByKind): number => KINDS.reduce((total, kind) => total + counts[kind], 0);

export class Traffic {
  readonly fromNodes = new Counter();
  readonly toNodes = new Counter();
  readonly fromPeers = new Counter();
  readonly toPeers = new Counter();

  stats(): TrafficStats {
    return {
      messages: this.#each(({ messages, frames }) => ({ ...messages, total: sum(messages), frames })),
      bytes: this.#each(({ bytes, wireBytes }) => ({
        ...bytes,
        overhead: Math.max(0, wireBytes - sum(bytes)),
        total: wireBytes,
      })),
    };
  }

  #each<T>(read: (counter: Counter) => T): Record<Direction, T> {
    const { fromNodes, toNodes, fromPeers, toPeers } = this;
    return { fromNodes: read(fromNodes), toNodes: read(toNodes), fromPeers: read(fromPeers), toPeers: read(toPeers) };
  }
}
