// A node that does anything that the SDK offers, at random, with sizes on both sides of its limits.
import { expect } from 'vitest';
import { upTo } from '../pubsub/pair.js';

export const LIMITS = {
  maxDataBytes: 6000,
  maxDepth: 4,
  maxTextLength: 60,
  maxAttrs: 5,
  maxProps: 6,
  maxListValues: 40,
  maxSubscriptions: 30,
  maxStates: 12,
  maxHeldBytes: 120_000,
  maxViewRange: 300,
  eventWindowBytes: 40_000,
};

const pick = (dice, items) => {
  const all = [...items];
  return all[dice.below(all.length)];
};

export class HonestNode {
  /** The limits that calls have met, and whatever else went wrong. */
  readonly met = new Set<string>();
  readonly faults: string[] = [];
  readonly #states = new Set<object>();
  readonly #subscriptions = new Set<object>();
  readonly #watches = new Set<object>();
  readonly #views = new Set<object>();
  #names = 0;

  constructor(
    readonly node,
    readonly world,
    private readonly dice,
  ) {
    node.on('error', (error) => this.#note(error));
    node.on('status', (status, why) => status === 'closed' && this.faults.push(`closed: ${why}`));
    world.handle('t', 'echo', () => this.#data());
  }

  /** Makes one call. If that throws, nothing that the node shows may have changed. */
  act(others: readonly HonestNode[]): void {
    const [name, call] = pick(this.dice, Object.entries(this.#calls(others)));
    const before = this.#shown();
    try {
      Promise.resolve(call()).catch((error) => this.#note(error));
    } catch (error) {
      this.#note(error);
      expect(this.#shown(), `after ${name} threw ${error.message}`).toEqual(before);
    }
  }

  /** Closes its own filters, which makes room for its engine's. */
  closeFilters(): void {
    for (const each of [...this.#subscriptions, ...this.#watches, ...this.#views]) void each.close();
  }

  #calls(others: readonly HonestNode[]) {
    const { node, world, dice } = this;
    const master = pick(dice, world.masters.values());
    const replica = pick(dice, pick(dice, this.#views)?.objects.values() ?? []);
    const sets = [this.#states, this.#subscriptions, this.#watches, this.#views];
    const [state, subscription, watch, view] = sets.map((each) => pick(dice, each));
    const place = () => ({ x: dice.below(600), y: dice.below(600) });
    const focus = () => ({
      ...(master && dice.chance(0.5)
        ? { follow: master, x: undefined, y: undefined }
        : { follow: undefined, ...place() }),
      range: this.#near(LIMITS.maxViewRange),
      where: this.#filter(),
    });
    const spawn = () =>
      world.spawn({ type: 't', ...place(), props: this.#data(), tags: this.#attrs(), survive: dice.chance(0.4) });
    return {
      publish: () => upTo(dice.below(12)).map(() => node.publish('t', this.#attrs(), this.#data())),
      state: () =>
        this.#states.add(node.state('t', this.#text(`${node.id}${this.#names++}`), this.#attrs(), this.#data())),
      setState: () => state?.set(this.#attrs(), this.#data()),
      subscribe: async () => this.#subscriptions.add(await node.subscribe(this.#text('t'), this.#filter(), () => {})),
      resubscribe: () => subscription?.update(this.#filter()),
      watch: () => this.#watches.add(node.watch('t', this.#filter())),
      rewatch: () => watch?.update(this.#filter()),
      view: () => this.#views.add(world.view(focus())),
      review: () => view?.update(focus()),
      spawn,
      spawnMore: spawn,
      set: () => master?.set(this.#data()),
      setPrivate: () => master?.setPrivate(this.#data()),
      setHidden: () => master?.setHidden(this.#data()),
      setTags: () => master?.setTags(this.#attrs()),
      move: () => master?.move(place(), { teleport: dice.chance(0.3) }),
      call: () => replica?.call('echo', this.#data()),
      send: () => replica?.send('echo', this.#data()),
      broadcast: () => world.broadcast('boom', place(), this.#data()),
      transfer: () => {
        master?.transfer(pick(dice, others).node.id).catch((error) => this.#note(error));
        master?.set(this.#data());
      },
      host: () => world.host({ halo: this.#near(LIMITS.maxViewRange) }),
      join: () => dice.chance(0.3) && node.join(this.#text(`w${this.#names++}`)),
      forget: () => {
        const set = pick(dice, sets);
        const each = pick(dice, set);
        return set.delete(each) && (each.delete ?? each.close).call(each);
      },
      destroy: () => dice.chance(0.5) && master?.destroy(),
    };
  }

  #note({ code, message, stack }): void {
    if (code === 'limit-exceeded') this.met.add(/limits\.(\w+)/.exec(message)?.[1]);
    else if ([undefined, 'malformed-frame', 'invalid-argument', 'invalid-filter'].includes(code))
      this.faults.push(stack);
  }

  #shown() {
    const masters = [...this.world.masters.values()];
    return {
      states: [...this.#states].map(({ attrs, data }) => [attrs, data]),
      masters: masters.map((each) => [each.id, each.x, each.props, each.tags, each.private, each.hidden]),
    };
  }

  /** Mostly well within a limit, and now and then at it or just past. */
  #near(limit: number): number {
    const { dice } = this;
    return dice.chance(0.1) ? limit - 1 + dice.below(3) : 1 + dice.below(Math.ceil(limit / 2));
  }

  #text(start: string): string {
    return this.dice.chance(0.8) ? start : start.padEnd(this.#near(LIMITS.maxTextLength), '語');
  }

  #attrs() {
    return Object.fromEntries(upTo(this.#near(LIMITS.maxAttrs)).map((n) => [`a${n}`, this.#text('v')]));
  }

  #data() {
    const nested = (depth: number) => (depth === 0 ? 1 : [nested(depth - 1)]);
    const value = (n: number) =>
      n === 0 ? 'x'.repeat(this.#near(LIMITS.maxDataBytes)) : nested(this.#near(LIMITS.maxDepth));
    return Object.fromEntries(upTo(this.#near(LIMITS.maxProps)).map((n) => [`p${n}`, value(n)]));
  }

  #filter() {
    if (this.dice.chance(0.5)) return {};
    const list = () => upTo(this.#near(LIMITS.maxListValues)).map((n) => (n === 0 ? this.#text('v') : `v${n}`));
    return Object.fromEntries(
      upTo(this.#near(LIMITS.maxAttrs)).map((n) => [`a${n}`, { [n % 2 ? 'not' : 'in']: list() }]),
    );
  }
}
