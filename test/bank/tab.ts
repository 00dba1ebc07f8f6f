// One page of one user: it joins a world, follows its character, and orders trades.
import type { View } from '../../client-sdk/index.js';
import type { SimConnectOptions } from '../../testing/index.js';
import { Actor } from '../everything/actor.js';
import type { Stage } from '../everything/stage.js';
import type { Ledger } from './ledger.js';
import { randomOrder } from './trader.js';

export class Tab extends Actor {
  view: View;
  /** It has heard `replaced` or `refused`. */
  isDismissed = false;
  /** When its `join` was called, and when it resolved. */
  joiningMs = Number.POSITIVE_INFINITY;
  joinedMs = Number.POSITIVE_INFINITY;
  #pending = 0;

  constructor(
    name: string,
    stage: Stage,
    readonly user: string,
    readonly worldName: string,
    private readonly ledger: Ledger,
  ) {
    super(name, stage);
  }

  get isPlaying(): boolean {
    return !this.isGone && !this.isDismissed;
  }

  act(): void {
    const { stage, ledger, user, worldName } = this;
    if (this.isDismissed || this.#pending >= 2 || !this.view.objects.has(user) || !stage.dice.chance(0.4)) return;
    this.order(randomOrder(stage, ledger, user, worldName)).catch(() => {});
  }

  /** By id or by the replica, with `retry` or without. */
  async order(order: object): Promise<void> {
    const { stage, user } = this;
    const [args, me] = [{ ...order, call: ++stage.lastNumber }, this.view.objects.get(user)];
    const name = stage.dice.chance(stage.setup.retryShare) ? 'trade with retry' : 'trade';
    this.#pending++;
    try {
      await (me && stage.dice.chance(0.7) ? me.call(name, args) : this.world.call(user, name, args));
      this.ledger.answered(args.call, user);
    } finally {
      this.#pending--;
    }
  }

  protected login(): SimConnectOptions {
    return { user: this.user };
  }

  protected async enter(): Promise<void> {
    const { stage, user, name } = this;
    const dismissed = (how: string): void => {
      this.isDismissed = true;
      stage.journal.note(`${name} is ${how}`, { objectId: user });
      stage.count(`tabs ${how}`);
    };
    this.joiningMs = stage.sim.now;
    this.world = await this.node.join(this.worldName);
    this.joinedMs = stage.sim.now;
    stage.journal.note(`${name} has joined ${this.worldName}`, { objectId: user });
    this.world.on('replaced', () => dismissed('replaced'));
    this.world.on('refused', ({ code }) => dismissed(`refused: ${code}`));
    this.view = this.world.view({ follow: user, range: 5 });
  }
}
