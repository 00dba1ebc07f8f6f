// A player: it spawns nothing, looks at the world, and sends inputs to its avatar and calls to what it sees.
import { markLength } from '../../bench/unread-frame.js';
import { Reader } from '../../protocol/codec/bytes.js';
import { Down } from '../../protocol/messages.js';
import { randomSpot } from '../../testing/conformance/choices.js';
import type { SimConnectOptions } from '../../testing/index.js';
import type { CallChecker } from './call-checker.js';
import { Cards } from './cards.js';
import { Participant } from './participant.js';
import type { Stage } from './stage.js';
import { WHOLE_ARENA } from './views.js';

export class Player extends Participant {
  /** When it stopped being a player, by going or by becoming a spectator. */
  stoppedAtMs: number | undefined;
  readonly cards: Cards;

  constructor(
    name: string,
    stage: Stage,
    private readonly calls: CallChecker,
  ) {
    super(name, stage);
    this.cards = new Cards(name, stage);
    this.way = stage.dice.of(['socket', 'socket', 'socket', 'socket', 'poor link', 'backbone'] as const);
    if (stage.setup.slowLinks && this.way === 'socket') this.way = 'poor link';
  }

  get isPlaying(): boolean {
    return this.stoppedAtMs === undefined;
  }

  get avatarId(): string | undefined {
    return this.stage.setup.avatarIds === 'by node' ? `avatar-${this.id}` : undefined;
  }

  override act(everyone: readonly Participant[]): void {
    const [{ stage, views, avatarId }, { dice, history }] = [this, this.stage];
    super.act(everyone);
    this.cards.act();
    const { x, y } = history.arena;
    if (views.checkers.length === 0)
      views.open(avatarId ? { follow: avatarId, range: 15 } : { x, y, range: WHOLE_ARENA });
    views.act(3);
    this.zoom.look(views);
    const { replicas } = views;
    const avatar = replicas.find(({ boundTo }) => boundTo === this.id);
    if (avatar && dice.chance(0.3)) this.calls.make(this, avatar, avatarId !== undefined || !stage.setup.walls);
    if (replicas.length > 0 && dice.chance(0.07)) this.calls.make(this, dice.of(replicas));
    if (dice.chance(0.04)) this.calls.makeById(this, this.world);
    if (dice.chance(0.03)) this.world.broadcast('bang', randomSpot(dice, history.arena), ++stage.lastNumber);
  }

  spectate(): void {
    this.stage.journal.note(`${this.name} stopped playing`, { objectId: this.name });
    this.stoppedAtMs = this.stage.sim.now;
    void this.stage.tolerate(this.node.join('main', { player: false }), `${this.name}'s second join`, ['closed']);
  }

  protected login(): SimConnectOptions {
    return this.cards.login;
  }

  protected async enter(): Promise<void> {
    let pieces: Uint8Array[] = [];
    this.stage.sim.tap(this.node, (frame) => {
      const reader = new Reader(frame.subarray(markLength(frame)));
      const isPiece = !reader.done && reader.byte() === Down.Piece;
      const hasMore = isPiece && reader.byte() > 0;
      pieces = isPiece ? [...pieces, reader.blob().slice()] : [frame];
      if (!hasMore) this.#checkSecrets(Buffer.concat(pieces.splice(0)));
    });
    this.cards.start(this.node);
    this.world = await this.node.join();
  }

  protected stopped(): void {
    this.stoppedAtMs ??= this.stage.sim.now;
  }

  #checkSecrets(frame: Uint8Array): void {
    const { stage, name, id } = this;
    const text = Buffer.from(frame).toString('latin1');
    this.cards.checkFrame(text);
    for (const [secret] of text.matchAll(/HIDDEN|PRIVATE to [\w-]+/g)) {
      stage.count('secrets seen on sockets');
      if (!secret.endsWith(id))
        stage.fail("no player is sent what is hidden or another's", `${name} was sent ${secret}`);
    }
  }
}
