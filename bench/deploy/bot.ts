// A player of `bench deploy`: it sends inputs, and times how soon and how evenly their effects show.
import type { Replica, View } from '../../client-sdk/index.js';
import { RANGE } from '../../tooling/bots/load.js';
import type { Walker } from '../../tooling/bots/walker.js';
import type { Joined } from '../../tooling/nodes.js';
import { Durations } from '../loads/durations.js';
import type { Account, NumberedInput } from './game.js';

/** An avatar that leaves a view from this far inside its edge did not walk out of it. */
const EDGE = 0.25 * RANGE;

/** What the bots have seen in one stage of a run. */
export class BotTally {
  /** From sending an input to seeing an avatar that includes it. */
  readonly effects = new Durations();
  /** The longest time between two updates of a bot's own avatar, and of another's. */
  ownGapMs = 0;
  otherGapMs = 0;
  falseLeaves = 0;
}

export class Bot {
  readonly view: View;
  sent = 0;
  readonly #id: string;
  /** Inputs whose effect is yet to be seen: what `send` returned, and when. */
  readonly #pending: [number: number, atMs: number][] = [];
  readonly #updatedMs = new Map<Replica, number>();

  /** Timing every update is costly, so only a bot with `isWatcher` times those of others' avatars. */
  constructor({ node, world }: Joined, isWatcher: boolean, tally: () => BotTally) {
    this.#id = node.id;
    this.view = world.view({ follow: node.id, range: RANGE });
    this.view.on('update', (avatar, { pose }) => {
      const isOwn = avatar.id === node.id;
      if (!pose || !(isOwn || isWatcher)) return;
      const [nowMs, seen, name] = [performance.now(), tally(), isOwn ? 'ownGapMs' : 'otherGapMs'] as const;
      seen[name] = Math.max(seen[name], nowMs - (this.#updatedMs.get(avatar) ?? nowMs));
      this.#updatedMs.set(avatar, nowMs);
      while (isOwn && this.#pending[0]?.[0] <= avatar.lastInput)
        seen.effects.record(nowMs - (this.#pending.shift()?.[1] ?? nowMs));
    });
    this.view.on('leave', (avatar, reason) => {
      const { own } = this;
      this.#updatedMs.delete(avatar);
      const isInside = !own || Math.max(Math.abs(avatar.x - own.x), Math.abs(avatar.y - own.y)) < RANGE - EDGE;
      if (reason !== 'out-of-view' || isInside) tally().falseLeaves++;
    });
  }

  get own(): Replica | undefined {
    return this.view.objects.get(this.#id);
  }

  /** With a walker, the input is its next step. */
  input(walker?: Walker): void {
    const number = ++this.sent;
    const input: NumberedInput = walker ? [number, walker.step(1).x, walker.y] : [number];
    const { own } = this;
    if (own) this.#pending.push([own.send('input', input), performance.now()]);
  }

  async account(): Promise<Account> {
    return (await this.own?.call<Account>('account', undefined, { timeoutMs: 20_000 })) ?? { ran: 0, outOfTurn: 0 };
  }
}
