// Takes each PUT and DELETE to the broker that holds its state. A state stays where it was first put, so watchers see plain
// updates however a load balancer spreads the requests.
import { EarshotError, messageOf, show } from '../base/errors.js';
import { Recent } from '../base/recent.js';
import { unavailable } from './answers.js';
import type { CallerNode } from './caller-node.js';
import type { CallerNodes } from './caller-nodes.js';
import type { ApiBroker, Question } from './contracts.js';
import { LocalStates, nameOf, type Write } from './local-states.js';

interface Forwarded {
  readonly write: Write;
  /** The sender is draining, and the receiver is to hold the state from now on. */
  readonly isHandover: boolean;
  /** By the cluster's time. A write that was held up for longer might undo a later one. */
  readonly untilMs: number;
}

/** Whether the write was made, or why it was refused. */
type Outcome = boolean | readonly [code: string, message: string];

/** As long as a broker waits for another's answer. */
const FORWARD_MS = 3000;
/** A state may move, or be made elsewhere, while it is looked for. */
const TRIES = 4;
const HANDOVERS_AT_ONCE = 256;
const MOST_REMEMBERED = 100_000;

export class ClusterStates {
  readonly #broker: ApiBroker;
  readonly #nodes: CallerNodes;
  readonly #local: LocalStates;
  /** Where states were last found. */
  readonly #holders = new Recent<string, string>(MOST_REMEMBERED);
  /** Each is answered with a broker's id: by one that holds the state, and by one that would take states over. */
  readonly #whoHolds: Question<string, string | null>;
  readonly #whoAccepts: Question<null, string | null>;
  readonly #forward: Question<Forwarded, Outcome>;

  constructor(broker: ApiBroker, nodes: CallerNodes) {
    this.#broker = broker;
    this.#nodes = nodes;
    this.#local = new LocalStates(broker.clock, nodes);
    this.#whoHolds = broker.define('http-holder', (name: string) => (this.#local.has(name) ? broker.id : null));
    this.#whoAccepts = broker.define('http-room', (_: null) => (broker.isAccepting ? broker.id : null));
    this.#forward = broker.define('http-write', (forwarded: Forwarded) =>
      this.#receive(forwarded).catch((error): Outcome => [error.code ?? 'internal', messageOf(error)]),
    );
  }

  /** Resolves with whether the write was made by this broker. */
  async write(node: CallerNode, write: Write): Promise<boolean> {
    const name = nameOf(write);
    let refusal: EarshotError | undefined;
    for (let tries = 0; tries < TRIES; tries++) {
      if (this.#local.has(name) && (await this.#local.change(node, write))) return true;
      const { holder, isSure } = await this.#find(name);
      if (holder !== undefined) {
        if (await this.#send(holder, write, false)) return false;
        this.#holders.delete(name);
        continue;
      }
      // It has been handed over to this broker meanwhile, or another request has put it here.
      if (this.#local.has(name)) continue;
      if (write.value === undefined) refusal = notHeld(write);
      if (refusal) throw isSure ? refusal : outOfReach(write);
      if (!this.#broker.isAccepting) throw unavailable();
      try {
        await this.#local.hold(node, write, false);
        return true;
      } catch (error) {
        // The same user may have put the key at another broker at the same moment.
        if (!(error instanceof EarshotError) || error.code !== 'id-taken') throw error;
        refusal = error;
      }
    }
    throw outOfReach(write);
  }

  /** Gives every state to another broker, with the time that it has left. */
  async handOver(): Promise<void> {
    const names = this.#local.names;
    if (names.length === 0) return;
    const brokerIds = (await this.#whoAccepts.ask(null)).answers.filter((id) => id !== null);
    let [lost, count] = [0, 0];
    const place = async (write: Write): Promise<void> => {
      const first = count++;
      for (const at of brokerIds.keys()) {
        const sent = this.#send(brokerIds[(first + at) % brokerIds.length], write, true);
        // A broker that has not answered may have the state, and a second taker would fight it.
        if (await sent.catch(({ code }) => code === 'outcome-unknown')) return;
      }
      lost++;
    };
    const work = async (): Promise<void> => {
      for (let name = names.pop(); name !== undefined; name = names.pop()) await this.#local.handOver(name, place);
    };
    await Promise.all(Array.from({ length: HANDOVERS_AT_ONCE }, work));
    if (lost > 0)
      this.#broker.log('warn', { states: lost }, 'no other broker took some states that were put over HTTP');
  }

  async #find(name: string): Promise<{ holder?: string; isSure: boolean }> {
    const known = this.#holders.get(name);
    if (known !== undefined) return { holder: known, isSure: true };
    const { answers, absent } = await this.#whoHolds.ask(name);
    const holder = answers.find((id) => id !== null) ?? undefined;
    if (holder !== undefined) this.#holders.set(name, holder);
    return { holder, isSure: absent.length === 0 };
  }

  /** Resolves with false if that broker does not have the state, will not take it over, or has left the cluster. */
  async #send(brokerId: string, write: Write, isHandover: boolean): Promise<boolean> {
    const untilMs = this.#broker.clusterTimeMs() + FORWARD_MS;
    const { answers, absent } = await this.#forward.ask({ write, isHandover, untilMs }, brokerId);
    const [outcome] = answers;
    if (absent.length > 0) {
      this.#holders.delete(nameOf(write));
      throw new EarshotError('outcome-unknown', `the broker that holds ${show(write.key)} has not answered; try again`);
    }
    if (outcome && outcome !== true) throw new EarshotError(...outcome);
    return outcome === true;
  }

  async #receive({ write, isHandover, untilMs }: Forwarded): Promise<boolean> {
    const broker = this.#broker;
    if (broker.clusterTimeMs() > untilMs) return false;
    if (isHandover ? !broker.isAccepting : !this.#local.has(nameOf(write))) return false;
    return this.#nodes.use(write.caller, write.caller.source, async (node) => {
      if (isHandover) await this.#local.hold(node, write, true);
      else node.takeRequest();
      return isHandover || this.#local.change(node, write);
    });
  }
}

const notHeld = ({ topic, key }: Write): EarshotError =>
  new EarshotError('not-found', `no state ${show(key)} on ${show(topic)} is held for this user over HTTP`);

const outOfReach = ({ key }: Write): EarshotError =>
  new EarshotError('unreachable', `the key ${show(key)} may be held at a broker that is out of reach; try again`);
