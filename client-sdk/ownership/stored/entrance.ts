// How an object enters the world when no host hands it over: from the store, or newly made by `ensure` or for a user. It
// comes as an adopted object does, so the game has it only once brokers have granted its id, and `gain` fires.
// A player's object that has the id is evicted.
import { EarshotError, show } from '../../../base/errors.js';
import type { Snapshot } from '../../../protocol/ownership/snapshot.js';
import { EVICTION_TOKEN } from '../../../protocol/ownership/transfer.js';
import { attrField, type Field } from '../../../protocol/pubsub/fields.js';
import { PINNED, SURVIVES, TYPE } from '../../../protocol/world/object-attrs.js';
import type { StoredHead, StoredObject } from '../../../protocol/world/store.js';
import type { Authority } from '../../world/authority.js';
import { flagField } from '../../world/spawn.js';
import type { OwnershipEnv } from '../environment.js';
import type { IncomingTransfers } from '../transfer/incoming-transfers.js';
import { newToken } from '../transfer/tokens.js';
import { type Content, readContent, type Versioning } from './content.js';
import { copyOf, markField, savesField } from './marks.js';
import type { Origin } from './record.js';
import { bytesOf, checkRoom } from './room.js';

/**
 * A load raises the generation by this much. A copy elsewhere may have changed hands a few times with no word to the
 * store, and it must lose at the brokers as it does there.
 */
const LOAD_GENERATIONS = 8;

/** The store that a new object is kept in, and the tombstone that it replaces there. */
export interface Destination extends Versioning {
  readonly storeId: string;
  readonly tombstone?: StoredHead;
}

export interface NewObject {
  readonly id: string;
  readonly content: Content;
  /** The SDK's own. */
  readonly fields: readonly Field[];
  readonly lineagePrefix?: string;
}

export function newMarks({ client }: OwnershipEnv, { storeId, version }: Destination): Field[] {
  const mark = { storeId, bornMs: Math.floor(client.now()), version, wasStored: false };
  return [markField(mark), savesField({ revisions: [], isAwaited: false })];
}

export function contentFields({ type, pinned, fields }: Content): Field[] {
  return [attrField(TYPE, type), ...fields, ...(pinned ? [flagField(PINNED, true)] : [])];
}

/** Each method resolves with whether the object is here, which it is not if its id is taken. At a limit it rejects. */
export class Entrance {
  readonly #env: OwnershipEnv;
  readonly #incoming: IncomingTransfers;
  readonly #entering = new Map<string, Pick<Snapshot, 'lineage' | 'generation'> & { origin: Origin | undefined }>();
  #tickets = 0;

  constructor(env: OwnershipEnv, incoming: IncomingTransfers) {
    this.#env = env;
    this.#incoming = incoming;
  }

  /** What the store is known to have for an object that is entering. */
  originOf({ copy, address }: Authority): Origin | undefined {
    const entering = this.#entering.get(copy.key);
    return entering?.lineage === address.lineage && entering.generation === address.generation
      ? entering.origin
      : undefined;
  }

  /** Also rejects if the object cannot be read or migrated. */
  async load(stored: StoredObject, destination: Destination, own: readonly Field[] = []): Promise<boolean> {
    const { head } = stored;
    const { storeId, version } = destination;
    const content = readContent(this.#env, stored, destination);
    const marks = [markField({ storeId, bornMs: head.bornMs, version, wasStored: true }), savesField(copyOf(head))];
    const fields = [...contentFields(content), flagField(SURVIVES, true), ...marks, ...own];
    const snapshot = { id: head.id, lineage: head.lineage, generation: head.generation + LOAD_GENERATIONS };
    return this.#enter({ pose: content.pose, fields, ...snapshot }, { head, isSame: head.version === version });
  }

  make({ id, content, fields, lineagePrefix = '' }: NewObject, to: Destination | undefined): Promise<boolean> {
    const env = this.#env;
    if (to) checkRoom(env.client.limits, id, bytesOf(content.fields));
    const all = [...contentFields(content), ...fields, ...(to ? newMarks(env, to) : [])];
    const snapshot = { id, lineage: lineagePrefix + newToken(env.client.clock), generation: 1 };
    return this.#enter({ ...snapshot, pose: content.pose, fields: all }, to && { head: to.tombstone, isSame: false });
  }

  #enter(object: Omit<Snapshot, 'bodyVersion' | 'lastCalls' | 'token'>, origin: Origin | undefined): Promise<boolean> {
    const [{ client }, { id, lineage, generation }] = [this.#env, object];
    if (this.#entering.has(id) || client.status === 'closed') return Promise.resolve(false);
    this.#entering.set(id, { lineage, generation, origin });
    return new Promise((resolve, reject) => {
      const snapshot = { token: EVICTION_TOKEN, bodyVersion: undefined, lastCalls: undefined, ...object };
      this.#incoming.claimWithoutRelease(client.nodeId, `entry ${this.#tickets++}`, snapshot, (isHere, why, code) => {
        this.#entering.delete(id);
        if (code !== 'limit-exceeded' && code !== 'forbidden') resolve(isHere);
        else reject(new EarshotError(code, `${show(id)} cannot enter the world: ${why}`));
      });
    });
  }
}
