// Breaks things at random. Each fault lasts for a time of its own, so they overlap.
import type { SimBroker } from '../../testing/index.js';
import type { Participant } from './participant.js';
import type { Stage } from './stage.js';

/** Drawn evenly, so one that is listed twice comes twice as often. */
const KINDS = [
  ...(['drop', 'drop', 'stall', 'freeze of a node', 'partition', 'partition', 'outage'] as const),
  ...(['crash of a broker', 'freeze of a broker', 'drain of a broker', 'new broker', 'clock step'] as const),
];
const MOST_BROKERS = 5;

interface Ongoing {
  readonly kind: string;
  readonly victim: unknown;
  readonly untilMs: number;
  end(): void;
}

export class Faults {
  #ongoing: Ongoing[] = [];
  /** Brokers that are down, or on their way down or up. */
  readonly #unwell = new Set<SimBroker>();

  constructor(private readonly stage: Stage) {}

  /** Ends those whose time is up. */
  heal(untilMs = this.stage.sim.now): void {
    const due = this.#ongoing.filter((each) => each.untilMs <= untilMs);
    this.#ongoing = this.#ongoing.filter((each) => !due.includes(each));
    for (const { end } of due) end();
  }

  strike(nodes: readonly Participant[]): void {
    const { sim, dice, setup, journal } = this.stage;
    const kind = dice.of(KINDS);
    const forMs = Math.round(
      setup.graceMs * dice.of([0.05, 0.2, 0.4, 0.6, 0.8, 1, 1.2, 1.6, 2.5]) * (0.9 + dice.below(20) / 100),
    );
    const victim = dice.of(nodes.filter((each) => each.node && !each.isGone && !this.#suffers(each)));
    const broker = dice.of(
      sim.brokers.filter((each) => !this.#unwell.has(each) && !this.#suffers(each, 'freeze of a broker')),
    );
    const brokerName = `broker ${sim.brokers.indexOf(broker)}`;
    const last = (who: unknown, text: string, set: (isOn: boolean) => void): void =>
      this.#last(kind, who, text, forMs, set);
    if (kind === 'outage') {
      last(undefined, 'the backbone is out', () => sim.outage(this.#suffers(undefined, 'outage')));
    } else if (kind === 'new broker') {
      if (sim.brokers.length >= MOST_BROKERS) return;
      journal.note(`broker ${sim.brokers.length} starts`);
      this.stage.count(`faults: ${kind}`);
      const started = sim.addBroker();
      void this.#whileUnwell(kind, sim.brokers.at(-1), started);
    } else if (kind === 'drop' && victim) {
      last(victim, `${victim.name} is cut off`, (isOn) => isOn && sim.drop(victim.node, forMs));
    } else if (kind === 'stall' && victim) {
      last(victim, `${victim.name} does not read`, (isOn) => sim.stall(victim.node, isOn));
    } else if (kind === 'freeze of a node' && victim) {
      last(victim, `${victim.name} is frozen`, (isOn) => {
        victim.isFrozen = isOn;
        sim.freeze(victim.node, isOn);
      });
    } else if (kind === 'partition' && broker) {
      last(broker, `${brokerName} is cut off from the others`, () => this.#partition());
    } else if (kind === 'freeze of a broker' && broker) {
      last(broker, `${brokerName} is frozen`, (isOn) => sim.freeze(broker, isOn));
    } else if (kind === 'crash of a broker' && broker) {
      this.#unwell.add(broker);
      last(broker, `${brokerName} is dead`, (isOn) => (isOn ? sim.crash(broker) : void this.#restart(broker)));
    } else if (kind === 'drain of a broker' && broker) {
      journal.note(`${brokerName} drains, and then restarts`);
      this.stage.count(`faults: ${kind}`);
      void this.#whileUnwell(
        kind,
        broker,
        sim.drain(broker).then(() => this.#restart(broker)),
      );
    } else if (kind === 'clock step' && broker) {
      const offMs = dice.of([-3_600_000, -5000, -300, 300, 5000, 3_600_000]);
      journal.note(`${brokerName}'s clock is off by ${offMs} ms`);
      this.stage.count(`faults: ${kind}`);
      sim.skew(broker, offMs);
    }
  }

  #suffers(victim: unknown, kind?: string): boolean {
    return this.#ongoing.some((each) => each.victim === victim && each.kind === (kind ?? each.kind));
  }

  #last(kind: string, victim: unknown, text: string, forMs: number, set: (isOn: boolean) => void): void {
    const { sim, journal, faults } = this.stage;
    const fault = faults.begin(kind, victim);
    const end = (): void => {
      fault.toMs = Math.min(fault.toMs, sim.now);
      journal.note(`no longer: ${text}`);
      set(false);
    };
    this.stage.count(`faults: ${kind}`);
    if (this.#ongoing.length > 0) this.stage.count('faults that overlap');
    this.#ongoing.push({ kind, victim, untilMs: sim.now + forMs, end });
    journal.note(text);
    set(true);
  }

  #partition(): void {
    const { sim } = this.stage;
    sim.partition(...sim.brokers.filter((broker) => this.#suffers(broker, 'partition')));
  }

  async #restart(broker: SimBroker): Promise<void> {
    const started = this.stage.sim.restart(broker);
    // The new broker has another id, and is to be on the same side of the cut.
    this.#partition();
    await this.#whileUnwell('start of a broker', broker, started);
  }

  async #whileUnwell(kind: string, broker: SimBroker, work: Promise<unknown>): Promise<void> {
    const { stage } = this;
    const fault = stage.faults.begin(kind, broker);
    this.#unwell.add(broker);
    await stage.tolerate(work, `the ${kind}`, []);
    this.#unwell.delete(broker);
    fault.toMs = stage.sim.now;
    stage.journal.note(`broker ${stage.sim.brokers.indexOf(broker)} serves`, {}, true);
  }
}
