import type { EarshotError } from '../../../base/errors.js';
import type { PlacementPolicy, Situation } from '../../world/placement-policy.js';
import type { OwnershipEnv } from '../environment.js';
import type { Roster } from '../roster.js';
import { decideChecked } from './decide-checked.js';
import { loadIn } from './load-meter.js';
import { ROUND_MS, type Situations } from './situations.js';

/** Transfers under way at once. */
const AT_ONCE = 16;

/** Transfers an object, if it is still here and not pinned. */
type MoveObject = (id: string, to: string) => Promise<void>;

/** Runs a placement policy on this host. Once a round it reports the host's load, asks the policy, and makes the transfers. */
export class Placer {
  readonly #env: OwnershipEnv;
  readonly #roster: Roster;
  readonly #situations: Situations;
  readonly #worldPolicy: PlacementPolicy | undefined;
  readonly #move: MoveObject;
  #policy: PlacementPolicy | undefined;
  #isRunning = false;
  /** This round's moves that have yet to begin, the next one last. */
  #queue: (readonly [id: string, to: string])[] = [];
  #workers = 0;

  constructor(
    env: OwnershipEnv,
    roster: Roster,
    situations: Situations,
    worldPolicy: PlacementPolicy | undefined,
    move: MoveObject,
  ) {
    this.#env = env;
    this.#roster = roster;
    this.#situations = situations;
    this.#worldPolicy = worldPolicy;
    this.#move = move;
    roster.onReport.push(() => this.#startIfNeeded());
  }

  get hasPolicy(): boolean {
    return this.#policy !== undefined;
  }

  /** The node has called `host()`, with a policy of its own or without. */
  use(own: PlacementPolicy | undefined): void {
    this.#policy = own ?? this.#worldPolicy;
    this.#startIfNeeded();
  }

  /** A host with no policy reports its load too once another does, so that the other's policy can give it objects. */
  #startIfNeeded(): void {
    const roster = this.#roster;
    if (this.#isRunning || !roster.isHost) return;
    if (!this.#policy && ![...roster.members.values()].some(({ data }) => loadIn(data))) return;
    this.#isRunning = true;
    this.#situations.start();
    this.#schedule();
  }

  /** In the middle of a round by the brokers' clock, so that hosts whose clocks differ a little agree on its number. */
  #schedule(): void {
    const { client, timers } = this.#env;
    const nowMs = client.now();
    const round = Math.floor(nowMs / ROUND_MS) + 1;
    timers.after((round + 0.5) * ROUND_MS - nowMs, () => {
      this.#schedule();
      this.#decide(this.#situations.take(round));
    });
  }

  #decide(situation: Situation | undefined): void {
    const { client } = this.#env;
    this.#queue = [];
    if (!situation || !this.#policy || !this.#roster.isAccepting || client.status !== 'connected') return;
    try {
      this.#queue = decideChecked(this.#policy, situation).reverse();
    } catch (error) {
      client.report(error as EarshotError);
    }
    for (let idle = Math.min(AT_ONCE - this.#workers, this.#queue.length); idle > 0; idle--) void this.#work();
  }

  /** A transfer that fails leaves the object here, to be decided on again. */
  async #work(): Promise<void> {
    const mayGoOn = (): boolean => this.#roster.isAccepting && !this.#env.client.isBusy;
    this.#workers++;
    for (let move = this.#queue.pop(); move && mayGoOn(); move = this.#queue.pop())
      await this.#move(...move).catch(() => {});
    this.#workers--;
  }
}
