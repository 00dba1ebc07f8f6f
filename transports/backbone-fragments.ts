// Carries a packet that is too large for its backbone in fragments. Links cut their messages to fit, so this is only for
// a beacon that lists many brokers, and for pieces that were cut before the backbone's limit fell.
import type { Clock } from '../base/clock.js';
import { Reader } from '../protocol/codec/bytes.js';
import type { OpenBackbone } from './backbone.js';
import { LEAST_PACKET_BYTES, MAX_BUFFERED_BYTES } from './backbone-limits.js';
import { BackboneOp, backbonePacket, isOp, SENDER_AT } from './backbone-packets.js';

/** Room for the three numbers that follow the sender's id. */
const NUMBERS_BYTES = 16;
/** What keeping a fragment costs, beside its bytes. */
const UPKEEP_BYTES = 256;
/** A packet that is not whole after this long has lost a fragment. */
const KEEP_MS = 10_000;

interface PartialPacket {
  readonly sinceMs: number;
  readonly count: number;
  readonly parts: Map<number, Uint8Array>;
  cost: number;
}

/** Puts fragments together. A fragment is: the usual head, the packet's number, its count of fragments, an index, bytes. */
class Reassembly {
  readonly #clock: Clock;
  /** By sender and number, oldest first. */
  readonly #partials = new Map<string, PartialPacket>();
  #cost = 0;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** Returns the packet that this fragment completes. Throws if the fragment is cut short. */
  add(fragment: Uint8Array): Uint8Array | undefined {
    const reader = new Reader(fragment.subarray(SENDER_AT));
    const [key, count, index] = [`${reader.text()} ${reader.uint()}`, reader.uint(), reader.uint()];
    const nowMs = this.#clock.now();
    for (const [oldKey, old] of this.#partials) {
      if (this.#cost <= MAX_BUFFERED_BYTES && nowMs - old.sinceMs < KEEP_MS) break;
      this.#remove(oldKey, old);
    }
    const partial = this.#partials.get(key) ?? { sinceMs: nowMs, count, parts: new Map(), cost: 0 };
    if (index >= partial.count || partial.parts.has(index)) return undefined;
    this.#partials.set(key, partial);
    // A copy, since the fragment may be a small part of a large buffer.
    partial.parts.set(index, Uint8Array.from(reader.rest()));
    partial.cost += fragment.length + UPKEEP_BYTES;
    this.#cost += fragment.length + UPKEEP_BYTES;
    if (partial.parts.size < partial.count) return undefined;
    this.#remove(key, partial);
    return Buffer.concat([...partial.parts].sort(([a], [b]) => a - b).map(([, bytes]) => bytes));
  }

  #remove(key: string, { cost }: PartialPacket): void {
    this.#partials.delete(key);
    this.#cost -= cost;
  }
}

/** Makes a backbone take packets of any size. Its `maxPacketBytes`, which may change at any time, is then only advice. */
export function withFragments(open: OpenBackbone, clock: Clock): OpenBackbone {
  return async (client) => {
    const reassembly = new Reassembly(clock);
    function completed(fragment: Uint8Array): Uint8Array | undefined {
      try {
        return reassembly.add(fragment);
      } catch {
        // A damaged fragment is treated as a lost one.
        return undefined;
      }
    }
    const backbone = await open({
      ...client,
      receive(bytes) {
        const packet = isOp(bytes, BackboneOp.Fragment) ? completed(bytes) : bytes;
        if (packet) client.receive(packet);
      },
    });
    const head = backbonePacket(BackboneOp.Fragment, client.brokerId).copy();
    let nextNumber = 0;
    function sendFragments(to: string | undefined, packet: Uint8Array, size: number): void {
      const [number, count] = [nextNumber++, Math.ceil(packet.length / size)];
      for (let index = 0; index < count; index++) {
        const fragment = backbonePacket(BackboneOp.Fragment, client.brokerId).uint(number).uint(count).uint(index);
        backbone.send(to, fragment.raw(packet.subarray(index * size, (index + 1) * size)).copy());
      }
    }
    return {
      get maxPacketBytes(): number {
        return Math.max(LEAST_PACKET_BYTES, backbone.maxPacketBytes);
      },
      send(to, packet) {
        const { maxPacketBytes } = backbone;
        if (packet.length <= maxPacketBytes) backbone.send(to, packet);
        else sendFragments(to, packet, Math.max(1, maxPacketBytes - head.length - NUMBERS_BYTES));
      },
      close: () => backbone.close(),
    };
  };
}
