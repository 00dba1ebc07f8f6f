// Typed events whose listeners are users' code, and so may throw.
import { checkFunction, invalid, unknownName } from './arguments.js';
import { EarshotError, messageOf } from './errors.js';
import { isPromise } from './kinds.js';

type AnyListener = (first?: unknown, second?: unknown) => unknown;
/** `name` is the event whose listener failed. */
type ReportFailure = (error: EarshotError, name: string) => void;

/** Calls a user's function. What it throws, or rejects with, is reported and stops nothing else. */
export function callListener(
  listener: unknown,
  name: string,
  report: ReportFailure,
  first?: unknown,
  second?: unknown,
): Promise<unknown> | undefined {
  try {
    const result = (listener as AnyListener)(first, second);
    if (isPromise(result)) return result.catch((cause) => report(failure(name, cause), name));
  } catch (cause) {
    report(failure(name, cause), name);
  }
  return undefined;
}

function failure(name: string, cause: unknown): EarshotError {
  return new EarshotError('listener-failed', `a listener for "${name}" threw: ${messageOf(cause)}`, { cause });
}

const NONE: readonly unknown[] = [];

/** `Events` maps each event's name to its listener's arguments. */
export abstract class Emitter<Events extends { [Name in keyof Events]: unknown[] }> {
  readonly #names: readonly string[];
  /** In the order of the names. Lists are replaced, never changed, so listeners may come and go during an event. */
  readonly #listeners: (readonly unknown[])[];
  readonly #report: ReportFailure;

  /** @internal */
  constructor(names: readonly (keyof Events & string)[], report: ReportFailure) {
    this.#names = names;
    this.#listeners = names.map(() => NONE);
    this.#report = report;
  }

  on<Name extends keyof Events & string>(name: Name, listener: (...args: Events[Name]) => unknown): this {
    const index = this.#indexOf(name);
    checkFunction(listener, `on("${name}")`);
    this.#listeners[index] = [...this.#listeners[index], listener];
    return this;
  }

  once<Name extends keyof Events & string>(name: Name, listener: (...args: Events[Name]) => unknown): this {
    checkFunction(listener, `once("${name}")`);
    const wrapper = (...args: Events[Name]): unknown => {
      this.off(name, wrapper);
      return listener(...args);
    };
    return this.on(name, Object.assign(wrapper, { listener }));
  }

  off<Name extends keyof Events & string>(name: Name, listener: (...args: Events[Name]) => unknown): this {
    const index = this.#indexOf(name);
    const isOther = (each: unknown): boolean =>
      each !== listener && (each as { listener?: unknown }).listener !== listener;
    this.#listeners[index] = this.#listeners[index].filter(isOther);
    return this;
  }

  /**
   * Returns whether anyone was listening.
   * @internal
   */
  protected emit<Name extends keyof Events & string>(
    name: Name,
    first?: Events[Name][0],
    second?: Events[Name][1],
  ): boolean {
    const listeners = this.#listeners[this.#names.indexOf(name)];
    for (let i = 0; i < listeners.length; i++) callListener(listeners[i], name, this.#report, first, second);
    return listeners.length > 0;
  }

  /** @internal */
  protected listenersOf(name: keyof Events & string): readonly unknown[] {
    return this.#listeners[this.#names.indexOf(name)];
  }

  /**
   * Whether anyone listens for the first of the names, which is the one that fires most.
   * @internal
   */
  protected get isHeard(): boolean {
    return this.#listeners[0].length > 0;
  }

  #indexOf(name: string): number {
    const index = this.#names.indexOf(name);
    if (index < 0) throw invalid('event', unknownName(String(name), this.#names));
    return index;
  }
}
