import type { BrokerReport, Survey } from '../protocol/survey.js';
import { seriesColour } from './palette.js';
import { RateMeter } from './rates.js';

/** Brokers' ids are long, so the page calls them A, B and so on. */
export interface Badge {
  readonly letter: string;
  readonly colour: string;
}

export interface BrokerEntry extends Badge {
  readonly report: BrokerReport;
  readonly bytesPerSecond: number | null;
  readonly updatesPerSecond: number | null;
  /** Bytes a second, by peer. */
  readonly links: ReadonlyMap<string, number | null>;
}

export interface NodeEntry {
  readonly id: string;
  readonly name: string;
  readonly user: string | null;
  readonly follows: string | null;
  readonly broker: BrokerEntry;
  readonly bytesPerSecond: number | null;
}

/** The brokers and nodes of the last survey, with their rates. */
export class ClusterModel {
  brokers: BrokerEntry[] = [];
  nodes = new Map<string, NodeEntry>();
  readonly #rates = new RateMeter();
  readonly #numbers = new Map<string, number>();

  take({ brokers, absent }: Survey): void {
    const rates = this.#rates;
    rates.turn();
    this.#number([...brokers.map(({ id }) => id), ...absent]);
    this.nodes = new Map();
    this.brokers = brokers.map((report) => {
      const rateOf = (name: string, total: number): number | null => rates.of(report.id + name, total, report.timeMs);
      const broker: BrokerEntry = {
        ...this.badgeOf(report.id),
        report,
        bytesPerSecond: rateOf('bytes', report.bytesToNodes),
        updatesPerSecond: rateOf('updates', report.updates),
        links: new Map(report.links.map(({ to, sentBytes }) => [to, rateOf(to, sentBytes)])),
      };
      for (const [id, user, follows, sentBytes] of report.nodes) {
        const name = user ?? follows ?? id.slice(0, 8);
        this.nodes.set(id, { id, name, user, follows, broker, bytesPerSecond: rateOf(id, sentBytes) });
      }
      return broker;
    });
    this.brokers.sort((a, b) => a.letter.localeCompare(b.letter));
  }

  badgeOf(brokerId: string): Badge {
    const number = this.#numbers.get(brokerId) ?? 0;
    const letter = String.fromCharCode(65 + (number % 26)) + (Math.floor(number / 26) || '');
    return { letter, colour: seriesColour(number) };
  }

  /** A node whose view follows the object, preferably its owner. If there is none, its owner. */
  nodeBehind(objectId: string, owner: string): NodeEntry | undefined {
    const holder = this.nodes.get(owner);
    if (holder?.follows === objectId) return holder;
    return [...this.nodes.values()].find(({ follows }) => follows === objectId) ?? holder;
  }

  /** A broker keeps its number while it is a member, and a newcomer takes the lowest that is free. */
  #number(ids: readonly string[]): void {
    const numbers = this.#numbers;
    for (const id of numbers.keys()) if (!ids.includes(id)) numbers.delete(id);
    const taken = new Set(numbers.values());
    let next = 0;
    for (const id of ids.filter((each) => !numbers.has(each))) {
      while (taken.has(next)) next++;
      numbers.set(id, next++);
    }
  }
}
