import type { ListenToDevices } from '../broker/ingest/ingest.js';
import type { IngestRule } from '../broker/ingest/rules.js';
import type { DeviceListener } from '../transports/device-subscription.js';
import { SYNTAXES } from '../transports/subjects.js';
import type { Process } from './process.js';

/** Whether a subject fits a rule's subscription, by the wildcards of the rule's kind of server. */
function matches({ subscribe, syntax }: IngestRule, subject: string): boolean {
  const [wanted, levels] = [subscribe, subject].map((text) => text.split(syntax.between));
  const isOpen = wanted.at(-1) === syntax.rest;
  // In MQTT, `a/#` takes `a` itself too.
  const leastLevels = wanted.length - Number(syntax === SYNTAXES.mqtt);
  const isLongEnough = isOpen ? levels.length >= leastLevels : levels.length === wanted.length;
  return isLongEnough && wanted.every((level, at) => [syntax.one, syntax.rest, levels[at]].includes(level));
}

/** One simulated broker's connections to the servers of its `ingest` rules. */
export class SimDevices {
  readonly #process: Process;
  readonly #listeners = new Map<IngestRule, DeviceListener>();
  readonly #retained: ReadonlyMap<string, Uint8Array>;
  #isUp = true;

  constructor(process: Process, retained: ReadonlyMap<string, Uint8Array>) {
    this.#process = process;
    this.#retained = retained;
  }

  readonly listen: ListenToDevices = async (rule, listener) => {
    this.#listeners.set(rule, listener);
    if (this.#isUp) this.#sendRetained(rule, listener);
    return { isUp: this.#isUp, close: async () => void this.#listeners.delete(rule) };
  };

  report(subject: string, payload: Uint8Array): void {
    for (const [rule, listener] of this.#isUp ? this.#listeners : []) {
      if (matches(rule, subject)) this.#process.run(() => listener.report(subject, payload, false));
    }
  }

  /** @internal */
  setUp(isUp: boolean): void {
    if (isUp === this.#isUp) return;
    this.#isUp = isUp;
    for (const [rule, listener] of this.#listeners) {
      this.#process.run(() => listener.status(isUp));
      if (isUp) this.#sendRetained(rule, listener);
    }
  }

  #sendRetained(rule: IngestRule, listener: DeviceListener): void {
    for (const [subject, payload] of rule.server.kind === 'mqtt' ? this.#retained : []) {
      if (matches(rule, subject)) this.#process.run(() => listener.report(subject, payload, true));
    }
  }
}
