import type { Clock } from '../../base/clock.js';
import { EarshotError, show } from '../../base/errors.js';
import { TRANSFER_DEADLINES, transferTimeoutMs } from '../../protocol/ownership/transfer.js';
import type { Roster, RosterMember } from './roster.js';

interface DrainingNode {
  readonly nodeId: string;
  readonly clock: Clock;
  readonly graceMs: number;
}

/** A host's failed transfers, since the last that succeeded. */
interface Failures {
  /** Transfers that were under way together count as one round. */
  readonly rounds: number;
  readonly sinceMs: number;
  readonly last: EarshotError;
}

/** A host is offered nothing more after this many rounds of failed transfers, unless it is only busy. */
const MAX_ROUNDS = 3;
/** An error names this many hosts at most. */
const MAX_NAMED = 5;

/** Picks the hosts to which one drain hands over, and says why when there is none left. */
export class DrainTargets {
  readonly #node: DrainingNode;
  readonly #roster: Roster;
  readonly #failures = new Map<string, Failures>();
  #picks = 0;

  constructor(node: DrainingNode, roster: Roster) {
    this.#node = node;
    this.#roster = roster;
  }

  /** Each of the hosts that have failed least, in turn. `kept` describes what is left, for the error. */
  next(kept: () => string, isFit: (member: RosterMember) => boolean): string {
    const roundsOf = (nodeId: string): number => this.#failures.get(nodeId)?.rounds ?? 0;
    const all = this.#roster.otherHosts
      .filter(isFit)
      .map(({ peer }) => peer.nodeId)
      .filter((nodeId) => !this.#isGivenUp(nodeId));
    const least = Math.min(...all.map(roundsOf));
    const fit = all.filter((nodeId) => roundsOf(nodeId) === least);
    if (fit.length === 0) throw this.#nobodyLeft(kept(), isFit);
    return fit[this.#picks++ % fit.length];
  }

  /** A transfer to that host begins. Returns what to call if it fails. */
  attempt(nodeId: string): (error: EarshotError) => void {
    const rounds = (this.#failures.get(nodeId)?.rounds ?? 0) + 1;
    return (last) => {
      const before = this.#failures.get(nodeId) ?? { rounds, sinceMs: this.#node.clock.now() };
      this.#failures.set(nodeId, { rounds: Math.max(rounds, before.rounds), sinceMs: before.sinceMs, last });
    };
  }

  succeeded(nodeId: string): void {
    this.#failures.delete(nodeId);
  }

  /** The roster has only hosts that are in touch, so one that does not answer is busy, and is waited for. */
  #isGivenUp(nodeId: string): boolean {
    const failures = this.#failures.get(nodeId);
    if (!failures || failures.rounds < MAX_ROUNDS) return false;
    const patienceMs = TRANSFER_DEADLINES.slowReceiver * transferTimeoutMs(this.#node);
    return failures.last.code === 'refused' || this.#node.clock.now() - failures.sinceMs >= patienceMs;
  }

  #nobodyLeft(kept: string, isFit: (member: RosterMember) => boolean): EarshotError {
    const causes = [...this.#roster.members.values()]
      .filter((member) => member.accepts && member.peer.nodeId !== this.#node.nodeId && isFit(member))
      .map(({ peer: { nodeId }, isLost }) => {
        const last = isLost ? undefined : this.#failures.get(nodeId)?.last;
        return last ?? { code: 'unreachable', message: `brokers have lost touch with ${show(nodeId)}` };
      });
    if (causes.length === 0) {
      const message = `drain: there is nobody to hand over to, so this node keeps its ${kept}; start another host first`;
      return new EarshotError('no-host', message);
    }
    const named = causes.slice(0, MAX_NAMED).map(({ message }) => `(${message})`);
    const code = causes.every((cause) => cause.code === 'refused') ? 'refused' : 'unreachable';
    return new EarshotError(code, `drain: no other host took them, so this node keeps its ${kept} ${named.join(' ')}`);
  }
}
