import type { BrokerStats } from '../../broker/index.js';
import { createSim, type Sim, type SimBroker } from '../../testing/index.js';
import { RANGE, STEP_MS, STEPS_PER_SECOND } from '../../tooling/bots/load.js';
import type { Progress } from '../../tooling/progress.js';
import { LightNodes } from './light-nodes.js';
import { BROKER_OPTIONS, type Connector, type ScaleOutPlan, ScaleOutPopulation } from './population.js';
import { type Gauge, Stretch, stateBytes, type WalkCounts, walkCounts } from './work.js';

/** Bytes that all brokers sent in a second, but for `heartbeatsDelivered`: the backbone copies a beacon to every peer. */
export interface BackboneBytes {
  summaries: number;
  heartbeats: number;
  /** Packets' heads, and acknowledgements. */
  other: number;
  heartbeatsDelivered: number;
}

/** What all brokers sent each other for one arrival, heartbeats aside. */
export interface JoinCost {
  packets: number;
  bytes: number;
  summaries: number;
  claims: number;
}

/** The most that any broker holds. */
export interface Held {
  states: number;
  claims: number;
  /** Entries of its peers' summaries. */
  peerEntries: number;
}

export interface SimulatedRun extends Pick<ScaleOutPlan, 'attach' | 'brokers'>, WalkCounts {
  backbone: BackboneBytes;
  /** That all brokers sent in a second, heartbeats aside. */
  packets: number;
  held: Held;
  playerJoin: JoinCost;
  /** `heapBytes` is what the newcomer holds before it has a node, with what its peers hold for it. */
  brokerJoin: (JoinCost & { heapBytes: number }) | null;
  checkedViews: number;
  wrongViews: number;
}

/** Long enough for a move or a new view to have had all its effects. */
const REST_MS = 5 * STEP_MS;
/** Long enough for brokers to start, and for one that has crashed to be forgotten. */
const MEMBERSHIP_MS = 10_000;
/** At each broker. */
const VIEWS_PER_MS = 50;
const LATE_PLAYERS = 5;

const packets: Gauge = ({ messages }) => messages.toPeers.frames - messages.toPeers.heartbeat;

/** A cluster of the product's brokers on virtual time, and the things that are done to it, in order. */
class Trial {
  readonly #plan: ScaleOutPlan;
  readonly #progress: Progress;
  readonly #sim: Sim;
  /** Those that run. */
  readonly #brokers: SimBroker[];
  readonly #nodes: LightNodes;
  readonly #population: ScaleOutPopulation;

  constructor(plan: ScaleOutPlan, progress: Progress) {
    this.#plan = plan;
    this.#progress = progress;
    // A simulation cannot gain a broker, so the one that joins at the end is there at the start, and crashes.
    this.#sim = createSim({ ...BROKER_OPTIONS, brokers: plan.brokers > 1 ? plan.brokers + 1 : 1 });
    this.#brokers = this.#sim.brokers.slice(0, plan.brokers);
    this.#nodes = new LightNodes(this.#sim);
    this.#population = new ScaleOutPopulation(plan);
  }

  async run(heapBytes: () => number): Promise<SimulatedRun> {
    const { attach, brokers, warmup, seconds } = this.#plan;
    await this.#start();
    await this.#populate();
    await this.#walk('warming up', warmup);
    const walk = await this.#during(() => this.#walk('walking', seconds));
    await this.#nodes.advance(REST_MS);
    const perSecond = (gauge: Gauge): number => Math.round(walk.total(gauge) / seconds);
    const other: Gauge = (stats) => {
      const { total, summary, heartbeat } = stats.bytes.toPeers;
      return total - summary - heartbeat - stateBytes(stats);
    };
    return {
      ...{ attach, brokers, ...walkCounts(walk, seconds) },
      backbone: {
        summaries: perSecond(({ bytes }) => bytes.toPeers.summary),
        heartbeats: perSecond(({ bytes }) => bytes.toPeers.heartbeat),
        other: perSecond(other),
        heartbeatsDelivered: perSecond(({ bytes }) => bytes.fromPeers.heartbeat),
      },
      packets: perSecond(packets),
      held: heldBy(this.#stats()),
      checkedViews: this.#population.checked,
      wrongViews: this.#population.wrongViews(),
      playerJoin: await this.#addPlayers(),
      brokerJoin: brokers > 1 ? await this.#addBroker(heapBytes) : null,
    };
  }

  async #start(): Promise<void> {
    await this.#sim.advance(MEMBERSHIP_MS);
    for (const spare of this.#sim.brokers.slice(this.#plan.brokers)) this.#sim.crash(spare);
    await this.#sim.advance(MEMBERSHIP_MS);
  }

  async #populate(): Promise<void> {
    const [nodes, population, { brokers }] = [this.#nodes, this.#population, this.#plan];
    const gate: Connector = {
      join: (player) => nodes.join(player % brokers, player < population.checked),
      wait: (promise) => nodes.until(promise),
      // Every frame takes the same time, so none overtakes another.
      sent: async (player) => (player % (VIEWS_PER_MS * brokers) === 0 ? nodes.advance(1) : undefined),
    };
    await population.enter(gate, this.#progress);
    await nodes.advance(REST_MS);
  }

  /** The moves are spread evenly over each step, as real players' are; all at once, they would share far fewer packets. */
  async #walk(stage: string, seconds: number): Promise<void> {
    const [players, steps] = [this.#population.players, seconds * STEPS_PER_SECOND];
    for (let step = 0; step < steps; step++) {
      for (let ms = 1, next = 0; ms <= STEP_MS; ms++) {
        for (; next * STEP_MS < ms * players.length; next++) this.#population.step(next);
        await this.#nodes.advance(1);
      }
      this.#progress(stage, step + 1, steps);
    }
  }

  /**
   * One at a time while the rest stand still, at the broker in the middle, which has the most neighbours. Each is where a
   * player of that broker is, so that no box has to grow.
   */
  async #addPlayers(): Promise<JoinCost> {
    const [{ poses }, { brokers }] = [this.#population, this.#plan];
    const columns = Math.ceil(Math.sqrt(brokers));
    const middle = Math.min(brokers - 1, Math.floor(columns / 2) * (columns + 1));
    const joins = await this.#during(async () => {
      for (let late = 0; late < LATE_PLAYERS; late++) {
        const beside = (middle + late * brokers) % poses.length;
        const world = await this.#nodes.until(this.#nodes.join(middle, true));
        const master = this.#population.spawn(world, poses.length + late, poses[beside]);
        await this.#nodes.until(world.view({ follow: master, range: RANGE }).ready);
        await this.#nodes.advance(STEP_MS);
      }
    });
    return joinCostOf(joins, LATE_PLAYERS);
  }

  async #addBroker(heapBytes: () => number): Promise<SimulatedRun['brokerJoin']> {
    const spare = this.#sim.brokers[this.#plan.brokers];
    const heapBefore = heapBytes();
    const started = this.#sim.restart(spare);
    this.#brokers.push(spare);
    const join = await this.#during(async () => {
      await this.#nodes.until(started);
      await this.#nodes.advance(REST_MS);
    });
    return { ...joinCostOf(join, 1), heapBytes: heapBytes() - heapBefore };
  }

  async #during(work: () => Promise<void>): Promise<Stretch> {
    const before = this.#stats();
    await work();
    return new Stretch(before, this.#stats());
  }

  #stats(): BrokerStats[] {
    return this.#brokers.map((broker) => broker.stats());
  }
}

function heldBy(brokers: readonly BrokerStats[]): Held {
  const most = (gauge: Gauge): number => Math.max(...brokers.map(gauge));
  const entries = brokers.reduce((sum, { tables }) => sum + tables.summary, 0);
  return {
    states: most(({ states }) => states),
    claims: most(({ tables }) => tables.claims),
    peerEntries: most(({ tables }) => entries - tables.summary),
  };
}

function joinCostOf(stretch: Stretch, arrivals: number): JoinCost {
  const each = (gauge: Gauge): number => stretch.total(gauge) / arrivals;
  return {
    packets: each(packets),
    bytes: each(({ bytes }) => bytes.toPeers.total - bytes.toPeers.heartbeat),
    summaries: each(({ messages }) => messages.toPeers.summary),
    claims: each(({ messages }) => messages.toPeers.claim),
  };
}

/** `heapBytes` gives the size of all that is alive. Everything else that is measured is the same in every run. */
export function simulate(plan: ScaleOutPlan, progress: Progress, heapBytes: () => number): Promise<SimulatedRun> {
  return new Trial(plan, progress).run(heapBytes);
}
