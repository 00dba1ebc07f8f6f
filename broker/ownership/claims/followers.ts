// The home's side of following a key: it tells the brokers that follow a key, and the one that holds it, of each other.

import type { ClaimMessage, FollowRequest } from './messages.js';

interface FollowedKey extends Pick<FollowRequest, 'topic' | 'key'> {
  /** For each broker that follows the key, the holder that it was last told of. None if it awaits its answer. */
  readonly told: Map<string, string | null | undefined>;
}

/** Which brokers have watches that follow the keys whose home is this broker. */
export class Followers {
  readonly #send: (brokerId: string, message: ClaimMessage) => void;
  readonly #keys = new Map<string, FollowedKey>();

  constructor(send: (brokerId: string, message: ClaimMessage) => void) {
    this.#send = send;
  }

  get size(): number {
    return this.#keys.size;
  }

  get addresses(): string[] {
    return [...this.#keys.keys()];
  }

  add(brokerId: string, address: string, { topic, key }: FollowRequest): void {
    const followed = this.#keys.get(address) ?? { topic, key, told: new Map() };
    this.#keys.set(address, followed);
    followed.told.set(brokerId, undefined);
  }

  remove(brokerId: string, address: string): void {
    const told = this.#keys.get(address)?.told;
    if (told?.delete(brokerId) && told.size === 0) this.#keys.delete(address);
  }

  /**
   * Call it before the holder is sent its grant. The holder then knows its followers by the time that it shows the state,
   * so they miss nothing of it, however short its life.
   */
  tell(address: string, holder: string | null): void {
    const followed = this.#keys.get(address);
    if (!followed) return;
    const { topic, key, told } = followed;
    const isDue = (last: string | null | undefined): boolean => (holder ? last !== holder : last === undefined);
    const brokerIds = [...told.keys()].filter((brokerId) => isDue(told.get(brokerId)));
    if (holder && brokerIds.length > 0) this.#send(holder, { kind: 'followed', topic, key, brokerIds });
    for (const brokerId of brokerIds) {
      told.set(brokerId, holder);
      this.#send(brokerId, { kind: 'holder', address, holder });
    }
  }
}
