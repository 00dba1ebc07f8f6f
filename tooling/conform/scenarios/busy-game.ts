// A game in which everything flows at once, both ways, so that a fault has something of each kind to lose.
import type { Node, View, World } from '../../../client-sdk/index.js';
import { DeliveryChecker } from '../../../testing/conformance/delivery-checker.js';
import { Journal } from '../../../testing/conformance/journal.js';
import { Crowd, LEADERS } from '../crowd.js';
import type { Handle } from '../handle.js';
import type { Holder } from '../holder.js';
import { check, Failure, same } from '../judging.js';
import { type Stage, TICK_MS } from '../stage.js';

const SIGHT = { follow: LEADERS[0], range: 40 };
/** Away from the crowd, where only the two objects are that must never leave. */
const CORNER = { x: 9000, y: 0, range: 500 };

interface Parts {
  readonly server: Node;
  readonly game: World;
  readonly crowd: Crowd;
  readonly node: Handle;
  readonly pet: Handle;
  readonly view: Holder;
  readonly corner: Holder;
  /** The server's view of the corner. */
  readonly seen: View;
}

export class BusyGame {
  /** Why the client's object has left the server's view, each time. */
  readonly petLeaves: string[] = [];
  /** Whether the client sends to a replica in each frame, which it cannot once its views have emptied. */
  sends = true;
  readonly #stage: Stage;
  readonly #streams: Record<'down' | 'up' | 'sends', DeliveryChecker>;
  #serverGaps = 0;
  #frames = 0;

  private constructor(
    stage: Stage,
    readonly parts: Parts,
  ) {
    const journal = new Journal(() => 0);
    // The first breach ends the scenario.
    journal.report = ({ what }) => stage.talk.scope.stop(new Failure(`promise 4, ${what}`));
    const stream = (name: string): DeliveryChecker => new DeliveryChecker(name, journal);
    this.#stage = stage;
    this.#streams = {
      down: stream('events to the client'),
      up: stream('events from the client'),
      sends: stream('sends from the client'),
    };
  }

  static async start(stage: Stage, urls: readonly string[]): Promise<BusyGame> {
    const server = await stage.server();
    const game = await server.join('main', { player: false });
    const crowd = new Crowd(game, stage.dice, 25);
    game.spawn({ id: 'post', type: 'post', x: CORNER.x, y: 0 });
    const { node, world } = await stage.player({ urls });
    const pet = await world.make('spawn', { options: { id: 'pet', type: 'pet', x: CORNER.x, y: 0 } });
    const [view, corner] = [await stage.view(world, SIGHT), await stage.view(world, CORNER)];
    const busy = new BusyGame(stage, { server, game, crowd, node, pet, view, corner, seen: game.view(CORNER) });
    await busy.#listen();
    await busy.play(3);
    await busy.settle();
    return busy;
  }

  get statuses(): string[] {
    return this.parts.node.fired('status', 'status');
  }

  async play(frames: number): Promise<void> {
    const { server, crowd, node, pet, corner } = this.parts;
    const { down, up, sends } = this.#streams;
    for (let count = 0; count < frames; count++) {
      const number = ++this.#frames;
      crowd.stir();
      for (const stream of [down, up]) stream.expect('', number);
      server.publish('down', {}, number);
      void node.do('publish', { topic: 'up', attrs: {}, data: number });
      void pet.do('move', { to: { y: number / 4 } });
      if (this.sends) {
        sends.expect('', number);
        void corner.do('send', { object: 'post', name: 'note', args: number });
      }
      await this.#stage.sleep(TICK_MS);
    }
  }

  /** Plays on until the client has lost its connection so many times in all, and has one again. */
  playUntilBack(losses: number): Promise<void> {
    return this.#stage.talk.until('the status of the node', async () => {
      await this.play(1);
      const { statuses } = this;
      const isBack = statuses.filter((each) => each === 'reconnecting').length >= losses;
      return !(isBack && statuses.at(-1) === 'connected') && `it has not reconnected; it fired [${statuses}]`;
    });
  }

  /** Waits for all that is due on both sides. */
  async settle(): Promise<void> {
    const [{ talk }, { crowd, view, corner, seen }] = [this.#stage, this.parts];
    const y = this.#frames / 4;
    await view.settles(crowd.due(SIGHT));
    await talk.becomes("the y of the client's object, as a server sees it", () => seen.objects.get('pet')?.y, y);
    await corner.holds({ post: {}, pet: { y } });
    const missing = (): string | undefined =>
      Object.values(this.#streams).flatMap((stream) => stream.missing(() => false))[0]?.what;
    await talk.until('promise 4', missing);
  }

  /** For a fault that costs no object its place. */
  checkNothingLeft(): void {
    const { corner } = this.parts;
    same('leaves, at the client, of objects that were in view all along', corner.fired('leave', 'reason'), []);
    same("leaves of the client's object at a server", this.petLeaves, []);
  }

  /** For a fault that costs no event. */
  checkNoGap(): void {
    check('gap', this.parts.node.fired('gap').length > 0 && 'it fired at the client, though nothing was lost');
    check('gap', this.#serverGaps > 0 && 'it fired at a server, though nothing was lost');
  }

  async #listen(): Promise<void> {
    const { server, game, node, seen } = this.parts;
    const { down, up, sends } = this.#streams;
    const { judge } = node;
    node.judge = (event) => (event.event === 'gap' ? down.forgive() : judge(event));
    server.on('gap', () => {
      this.#serverGaps++;
      for (const stream of [up, sends]) stream.forgive();
    });
    seen.on('leave', (_, reason) => this.petLeaves.push(reason));
    game.handle('post', 'note', (_, number: number) => sends.hear('', number));
    await server.subscribe<number>('up', {}, ({ data }) => up.hear('', data));
    const subscription = await node.make('subscribe', { topic: 'down', filter: {} });
    subscription.judge = ({ data }) => down.hear('', data);
    await this.parts.corner.holds({ post: {}, pet: {} });
  }
}
