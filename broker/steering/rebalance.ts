// `broker.rebalance()`: evens out the numbers of nodes that brokers have, now.
import type { Timer } from '../../base/clock.js';
import { Deferred } from '../../base/deferred.js';
import { EarshotError } from '../../base/errors.js';
import type { BrokerContext } from '../context.js';
import type { Poll } from '../overlay/polls.js';
import type { Session } from '../sessions/session.js';
import { ARRIVAL_MS, type Destination, distinct, type Move } from './mover.js';
import { placeOf } from './places.js';
import type { SteeringParts } from './steering.js';

export interface Rebalanced {
  /** How many nodes went to another broker, and how many were asked to and did not. */
  moved: number;
  stayed: number;
  /** The ids of the brokers that did not answer, and so took no part. */
  absent: string[];
  /** How many each broker has now, by its id. */
  nodes: Record<string, number>;
}

interface Count {
  readonly destination: Destination;
  readonly nodes: number;
  /** Those that may be sent away, and those that are arriving or leaving. */
  readonly movable: number;
  readonly underWay: number;
  /** What has become of all the nodes that it has ever been asked to shed. */
  readonly moved: number;
  readonly stayed: number;
}

/** How far a run has come. `counts` are those of its last round that had no node under way. */
interface Progress {
  readonly moved: number;
  readonly stayed: number;
  readonly counts: readonly Count[];
  readonly endMs: number;
}

const ROUND_MS = 500;
/** For each broker in each round, whether it sends or takes them. */
const MOST_MOVES = 16;
/** It then reports how far it has come, well before the command stops waiting for it. */
const LONGEST_MS = 200_000;

/** For each broker, where it is to send one node each. */
function movesFor(counts: readonly Count[]): Map<Count, Destination[]> {
  const brokers = counts.map((count) => ({ count, nodes: count.nodes, out: [] as Destination[], taken: 0 }));
  for (;;) {
    brokers.sort((a, b) => a.nodes - b.nodes);
    const to = brokers.find(({ taken }) => taken < MOST_MOVES);
    const from = brokers.findLast(({ out, count }) => out.length < Math.min(MOST_MOVES, count.movable));
    if (!to || !from || to !== brokers[0] || from.nodes - to.nodes < 2) break;
    from.out.push(to.count.destination);
    from.nodes--;
    to.nodes++;
    to.taken++;
  }
  return new Map(brokers.flatMap(({ count, out }) => (out.length > 0 ? [[count, out]] : [])));
}

export class Rebalancer {
  readonly #context: BrokerContext;
  readonly #parts: SteeringParts;
  readonly #count: Poll<null, Count | null>;
  readonly #shed: Poll<readonly Destination[], null>;
  /** When each node that is being shed was chosen. */
  readonly #leaving = new Map<Session, number>();
  readonly #outcomes = { moved: 0, stayed: 0 };
  #run: Deferred<Rebalanced> | undefined;
  #timer: Timer | undefined;

  constructor(context: BrokerContext, parts: SteeringParts) {
    this.#context = context;
    this.#parts = parts;
    this.#count = parts.polls.define<null, Count | null>('nodes', (_question, answer) => answer(this.#ownCount()));
    this.#shed = parts.polls.define<readonly Destination[]>('shed', (destinations) => this.#send(destinations));
  }

  /** Calls that overlap share their outcome. */
  run(): Promise<Rebalanced> {
    if (this.#run) return this.#run.promise;
    const run = new Deferred<Rebalanced>();
    this.#run = run;
    this.#round({ moved: 0, stayed: 0, counts: [], endMs: this.#context.clock.now() + LONGEST_MS });
    return run.promise;
  }

  close(): void {
    this.#timer?.cancel();
    this.#end(new EarshotError('closed', 'the broker was closed before the nodes were even'));
  }

  #end(outcome: Rebalanced | EarshotError): void {
    if (outcome instanceof EarshotError) this.#run?.reject(outcome);
    else this.#run?.resolve(outcome);
    this.#run = undefined;
  }

  #round(before: Progress): void {
    this.#count.ask(null, (answers, absent) => {
      const counts = [this.#ownCount(), ...answers].filter((count) => count !== null);
      const usable = distinct(counts);
      if (counts.length > 1 && usable.length < 2) {
        const problem = 'rebalance: no node can be sent to a certain broker; give each a publicUrl that no other has';
        return this.#end(new EarshotError('not-supported', problem));
      }
      const rise = (outcome: 'moved' | 'stayed'): number =>
        counts.reduce((sum, count) => {
          const earlier = before.counts.find(({ destination }) => destination.id === count.destination.id);
          return sum + count[outcome] - (earlier ?? count)[outcome];
        }, 0);
      const [moved, stayed] = [before.moved + rise('moved'), before.stayed + rise('stayed')];
      // A node that is on its way is counted at its old broker, or at both.
      const isBusy = counts.some(({ underWay }) => underWay > 0);
      const hasFailed = moved === before.moved && stayed > before.stayed;
      const moves = isBusy || hasFailed ? new Map<Count, Destination[]>() : movesFor(usable);
      if ((!isBusy && moves.size === 0) || this.#context.clock.now() >= before.endMs) {
        const nodes = Object.fromEntries(counts.map(({ destination, nodes }) => [destination.id, nodes]));
        return this.#end({ moved, stayed, absent: absent.map(({ id }) => id), nodes });
      }
      for (const [{ destination }, destinations] of moves) {
        const peer = this.#parts.peers().find(({ id }) => id === destination.id);
        if (peer) this.#shed.tell(destinations, peer);
        else if (destination.id === this.#context.id) this.#send(destinations);
      }
      const next = isBusy ? before : { ...before, moved, stayed, counts };
      this.#timer = this.#context.clock.after(ROUND_MS, () => this.#round(next));
    });
  }

  /** The lightest first. Game servers stay, and so do the nodes that steering would only send back. */
  #movable(): Session[] {
    const { sessions, mover } = this.#parts;
    const isSteered = this.#context.settings.steering !== 'off';
    return [...sessions.values()]
      .filter((each) => mover.mayMove(each) && !each.downlink.isServer && !(isSteered && placeOf(each)))
      .map((session) => ({ session, states: session.states.claims.serials.length }))
      .sort((a, b) => a.states - b.states)
      .map(({ session }) => session);
  }

  #ownCount(): Count | null {
    const [{ sessions }, destination] = [this.#parts, this.#parts.destination()];
    const arriving = [...sessions.values()].filter((each) => each.isConnected && each.arrival.isPending).length;
    for (const [session, sinceMs] of this.#leaving) {
      const isHere = sessions.has(session);
      if (isHere && this.#context.clock.now() - sinceMs < ARRIVAL_MS) continue;
      this.#leaving.delete(session);
      if (session.isLeaving) this.#outcomes.moved++;
      else if (isHere) this.#outcomes.stayed++;
    }
    const [movable, underWay] = [this.#movable().length, arriving + this.#leaving.size];
    return destination ? { destination, nodes: sessions.size, movable, underWay, ...this.#outcomes } : null;
  }

  #send(destinations: readonly Destination[]): void {
    const movable = this.#movable();
    const moves = destinations.slice(0, movable.length).map((to, at): Move => [movable[at], to]);
    for (const [session] of moves) this.#leaving.set(session, this.#context.clock.now());
    this.#parts.mover.begin(moves, ROUND_MS / 2);
  }
}
