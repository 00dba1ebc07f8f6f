// The states that this broker holds for callers, each until its time is up.
import type { Clock, Timer } from '../base/clock.js';
import { Deferred } from '../base/deferred.js';
import { EarshotError, show } from '../base/errors.js';
import type { Limits } from '../protocol/limits.js';
import { attrField, dataField, type Field, parseAttrs, parseData } from '../protocol/pubsub/fields.js';
import type { Holding } from '../protocol/pubsub/pubsub.js';
import { componentOf, POSE_COMPONENTS } from '../protocol/pubsub/records.js';
import type { CallerNode } from './caller-node.js';
import type { CallerNodes } from './caller-nodes.js';
import type { Caller } from './contracts.js';

/** A PUT, or with no `value` a DELETE. It can travel to another broker. */
export interface Write {
  readonly caller: Caller;
  readonly topic: string;
  readonly key: string;
  /** `{ attrs, data }` as JSON. */
  readonly value?: string;
  readonly ttlMs: number;
}

interface Held {
  readonly node: CallerNode;
  readonly holding: Holding;
  write: Write;
  untilMs: number;
  timer?: Timer;
  lostBy?: EarshotError;
  readonly release: () => void;
}

/** Each user has its own, so one user's requests never reach another's state. Brokers settle who has the key. */
export const nameOf = ({ caller, topic, key }: Write): string => JSON.stringify([caller.user ?? null, topic, key]);

/** Checks a value. A number named `x`, `y`, `heading` or `z` travels in the pose, and is no field. */
export function encodeValue(attrs: unknown, data: unknown, limits: Limits): { pose: number[]; fields: Field[] } {
  const pose = POSE_COMPONENTS.map(() => Number.NaN);
  const fields: Field[] = [];
  for (const [name, value] of parseAttrs(attrs, 'attrs', limits)) {
    if (componentOf(name) >= 0 && typeof value === 'number') pose[componentOf(name)] = value;
    else fields.push(attrField(name, value));
  }
  return { pose, fields: [...fields, ...parseData(data, 'data', limits)] };
}

function encode({ value }: Write, limits: Limits): ReturnType<typeof encodeValue> {
  const { attrs, data } = JSON.parse(value as string);
  return encodeValue(attrs, data, limits);
}

export class LocalStates {
  readonly #clock: Clock;
  readonly #nodes: CallerNodes;
  readonly #held = new Map<string, Held>();
  /** The end of each state's queue of work, while it has any. */
  readonly #queues = new Map<string, Promise<unknown>>();

  constructor(clock: Clock, nodes: CallerNodes) {
    this.#clock = clock;
    this.#nodes = nodes;
  }

  /** Those that are held, or are about to be. */
  get names(): string[] {
    return [...new Set([...this.#held.keys(), ...this.#queues.keys()])];
  }

  has(name: string): boolean {
    return this.#held.has(name) || this.#queues.has(name);
  }

  /** Changes or removes a state that is held here. Resolves with false if it is not. */
  change(node: CallerNode, write: Write): Promise<boolean> {
    return this.#inTurn(nameOf(write), async (held) => {
      if (held) await this.#replace(held, node, write);
      return held !== undefined;
    });
  }

  /** Claims the key. `isTakeover` takes it from the same user's node at another broker. */
  hold(node: CallerNode, write: Write, isTakeover: boolean): Promise<unknown> {
    return this.#inTurn<unknown>(nameOf(write), (held) =>
      held ? this.#replace(held, node, write) : this.#claim(node, write, isTakeover),
    );
  }

  /** Gives `send` a state with the time that it has left, and then lets go of it. */
  handOver(name: string, send: (write: Write) => Promise<void>): Promise<void> {
    return this.#inTurn(name, async (held) => {
      if (!held) return;
      await send(this.#restOf(held));
      this.#delete(held);
    });
  }

  #inTurn<T>(name: string, work: (held: Held | undefined) => Promise<T>): Promise<T> {
    const outcome = (this.#queues.get(name) ?? Promise.resolve()).then(() => work(this.#held.get(name)));
    const leave = (): unknown => this.#queues.get(name) === end && this.#queues.delete(name);
    const end: Promise<unknown> = outcome.then(leave, leave);
    this.#queues.set(name, end);
    return outcome;
  }

  async #replace(held: Held, node: CallerNode, write: Write): Promise<void> {
    // Other grants may not cover this state, and only a claim by their own node makes the broker judge that.
    if (write.caller.grants !== held.write.caller.grants) {
      const taken = await this.#claim(node, write.value === undefined ? this.#restOf(held) : write, true);
      this.#delete(held);
      if (write.value === undefined) this.#delete(taken);
      return node.confirmed();
    }
    if (write.value !== undefined) return this.#update(held, write);
    this.#delete(held);
    return held.node.confirmed();
  }

  async #update(held: Held, write: Write): Promise<void> {
    const { node, holding } = held;
    const { pose, fields } = encode(write, node.limits);
    const kept = new Set(fields.map(({ isData, name }) => `${isData}${name}`));
    const removals = holding
      .allFields()
      .filter(({ isData, name }) => !kept.has(`${isData}${name}`))
      .map(({ isData, name }) => (isData ? dataField(name, new Uint8Array()) : attrField(name, undefined)));
    holding.setFields([...removals, ...fields]);
    holding.setPose(pose[0], pose[1], pose[2], pose[3]);
    const before = this.#restOf(held);
    // It goes on counting against the address that first put it.
    this.#renew(held, { ...write, caller: before.caller });
    await node.confirmed();
    if (!held.lostBy) return;
    // A broker ends a state whose change it refuses. A request that fails should change nothing, so it is put back.
    if (held.lostBy.code !== 'superseded') await this.#claim(node, before, false).catch(() => {});
    throw held.lostBy;
  }

  async #claim(node: CallerNode, write: Write, isTakeover: boolean): Promise<Held> {
    const { topic, key } = write;
    const granted = new Deferred();
    const lost = (error: EarshotError): void => {
      const problem = `the key ${show(key)} is held by another user, a connected node or an ingest rule`;
      held.lostBy = error.code === 'id-taken' ? new EarshotError(error.code, problem) : error;
      this.#forget(held);
      granted.reject(held.lostBy);
    };
    const holder = { granted: () => granted.resolve(), lost };
    const holding = node.hold({ topic, key, ...encode(write, node.limits), holder, claim: { isTakeover } });
    const held: Held = { node, holding, write, untilMs: 0, release: this.#nodes.keep(node) };
    await granted.promise;
    if (held.lostBy) throw held.lostBy;
    this.#held.set(nameOf(write), held);
    this.#renew(held, write);
    return held;
  }

  #renew(held: Held, write: Write): void {
    held.write = write;
    held.untilMs = this.#clock.now() + write.ttlMs;
    held.timer?.cancel();
    held.timer = this.#clock.after(write.ttlMs, () => this.#delete(held));
  }

  #restOf({ write, untilMs }: Held): Write {
    return { ...write, ttlMs: Math.max(1, untilMs - this.#clock.now()) };
  }

  #delete(held: Held): void {
    if (!held.timer) return;
    held.holding.delete();
    this.#forget(held);
  }

  /** It is called once for each state: after either its loss or its deletion, the other does not come. */
  #forget(held: Held): void {
    const name = nameOf(held.write);
    if (this.#held.get(name) === held) this.#held.delete(name);
    held.timer?.cancel();
    held.timer = undefined;
    held.release();
  }
}
