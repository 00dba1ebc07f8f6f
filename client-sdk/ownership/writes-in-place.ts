// A game may write `master.props.hp = 1` and never call `set`. Snapshots and standby copies are made of what was set, so
// the next owner would undo that write. These make the missing calls.
import type { Timer } from '../../base/clock.js';
import { EarshotError, messageOf, show } from '../../base/errors.js';
import { sameBytes } from '../../protocol/codec/bytes.js';
import type { Limits } from '../../protocol/limits.js';
import { Audience, type Field, parseData } from '../../protocol/pubsub/fields.js';
import type { Data, PubSub } from '../../protocol/pubsub/pubsub.js';
import { USER_PREFIX } from '../../protocol/world/object-attrs.js';
import type { Authority, MasterHandle } from '../world/authority.js';
import { tagFields } from '../world/spawn.js';
import type { OwnershipEnv } from './environment.js';

/** The parts of a master that can be written in place, and the audience and the prefix of their fields. */
const PARTS = [
  ['props', Audience.Everyone, ''],
  ['private', Audience.Bound, USER_PREFIX],
  ['hidden', Audience.Holder, USER_PREFIX],
  ['tags', Audience.Attribute, USER_PREFIX],
] as const;

/** The paths of each object that have been reported, so that a lasting fault is told once. */
const reported = new WeakMap<Authority, Set<string>>();

/** Sets whatever the master shows that differs from `fields`, which is all that was set. What cannot be set is reported. */
export function setWritesInPlace(client: PubSub, authority: Authority, fields = authority.allFields()): void {
  const { master } = authority;
  if (!master || authority.claim.isOver) return;
  const report = (path: string, cause: unknown): void => reportOnce(client, authority, path, cause);
  findWritesInPlace(master, fields, client.limits, (field) => authority.setFields([field]), report);
}

/** Gives `take` each field that would make `fields` what the master shows. If either fails, `fail` is told. */
export function findWritesInPlace(
  master: MasterHandle,
  fields: readonly Field[],
  limits: Limits,
  take: (field: Field) => void,
  fail?: (path: string, cause: unknown) => void,
): void {
  for (const [part, audience, prefix] of PARTS) {
    const shown = master[part];
    const set = new Map<string, Field>();
    for (const field of fields)
      if (field.audience === audience && field.name.startsWith(prefix)) set.set(field.name.slice(prefix.length), field);
    // Removals go first, since they make room under the limits.
    const removed = [...set.keys()].filter((name) => !Object.hasOwn(shown, name));
    for (const name of [...removed, ...Object.keys(shown)]) {
      try {
        const change = { [name]: Object.hasOwn(shown, name) ? shown[name] : undefined };
        const [field, old] = [fieldOf(change, part, audience, prefix, limits), set.get(name)];
        if (old ? !sameBytes(old.bytes, field.bytes) : !field.isRemoved) take(field);
      } catch (cause) {
        fail?.(`${part}.${name}`, cause);
      }
    }
  }
}

function fieldOf(change: Data, part: string, audience: number, prefix: string, limits: Limits): Field {
  return (part === 'tags' ? tagFields(change, part, limits) : parseData(change, part, limits, audience, prefix))[0];
}

function reportOnce(client: PubSub, authority: Authority, path: string, cause: unknown): void {
  const paths = reported.get(authority) ?? new Set();
  if (paths.has(path)) return;
  reported.set(authority, paths.add(path));
  const problem = `${path} of ${show(authority.copy.key)} was written in place, and its next owner will not get that`;
  const code = cause instanceof EarshotError ? cause.code : 'invalid-argument';
  // Not at once, since a listener might end the object or the node in the middle of a transfer's step.
  queueMicrotask(() => client.report(new EarshotError(code, `${problem}: ${messageOf(cause)}`, { cause })));
}

const SWEEP_MS = 1000;
/** One sweep stops after this many objects, or bytes of them, so that its cost does not grow with the world. */
const [SWEEP_OBJECTS, SWEEP_BYTES] = [64, 16_384];

/** A crash gives no notice, so the objects that must `survive` are looked at in turn, a few at a time. */
export class WriteSweep {
  readonly #env: OwnershipEnv;
  /** The one that was looked at longest ago is first. */
  readonly #queue = new Set<Authority>();
  #timer: Timer | undefined;

  constructor(env: OwnershipEnv) {
    this.#env = env;
  }

  add(authority: Authority): void {
    this.#queue.add(authority);
    this.#timer ??= this.#env.timers.after(SWEEP_MS, () => this.#sweep());
  }

  remove(authority: Authority): void {
    this.#queue.delete(authority);
  }

  #sweep(): void {
    let [objects, bytes] = [Math.min(SWEEP_OBJECTS, this.#queue.size), SWEEP_BYTES];
    this.#timer = undefined;
    for (const authority of this.#queue) {
      if (objects-- <= 0 || bytes <= 0) break;
      const fields = authority.allFields();
      for (const field of fields) bytes -= field.bytes.length;
      this.remove(authority);
      this.add(authority);
      // A transfer under way looks for itself. An object with no standby has no next owner.
      if (authority.backup && !authority.draft) setWritesInPlace(this.#env.client, authority, fields);
    }
  }
}
