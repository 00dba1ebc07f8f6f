// What players and game servers have in common: their events and their views.
import { Actor } from './actor.js';
import { Chatter } from './chatter.js';
import { Views } from './views.js';
import { Zoom } from './zoom.js';

export abstract class Participant extends Actor {
  views: Views;
  chatter: Chatter;
  zoom: Zoom;

  /**
   * Whether it has been out of touch with every broker for `graceMs` at a stretch in this round, or nearly: its broker counts from
   * the last heartbeat. The test does not know which broker that is, so it blames those that were silent when the node gave up.
   */
  get wasAway(): boolean {
    const { faults, setup } = this.stage;
    const own = faults.ofRound.filter(({ victim, kind }) => victim === this && kind !== 'slow link');
    const silent = [
      'freeze of a broker',
      ...(this.way === 'backbone' ? ['outage', 'partition', 'crash of a broker'] : []),
    ];
    const blamed = faults.ofRound.filter(
      ({ kind, fromMs, toMs }) =>
        silent.includes(kind) && own.some((each) => each.fromMs <= toMs + 300 && each.toMs >= fromMs),
    );
    // A cut may part a node on the backbone from its broker for `graceMs` before the node itself has noticed.
    const cuts = faults.ofRound.filter(({ kind }) => this.way === 'backbone' && ['outage', 'partition'].includes(kind));
    return faults.longestStretchMs([...own, ...blamed, ...cuts]) >= 0.75 * setup.graceMs;
  }

  act(everyone: readonly Participant[]): void {
    this.chatter.act(everyone.flatMap(({ chatter }) => chatter ?? []));
  }

  /** What it publishes while brokers are apart waits between them, which may slow it. */
  protected override expects({ message }: Error): boolean {
    // As for a call: a later send may go straight to a new owner while a fault holds this one up.
    if (message.startsWith('later calls have run'))
      return this.stage.faults.within(this.stage.setup.graceMs).length > 0;
    const isCut = this.stage.faults.within(0).some(({ kind }) => ['partition', 'outage'].includes(kind));
    return isCut && message.endsWith('past its share of limits.linkWindowBytes');
  }

  protected override started(): Promise<void> {
    const { name, node, stage } = this;
    this.views = new Views(name, this, stage);
    this.chatter = new Chatter(name, node, stage);
    this.zoom = new Zoom(name, node, stage);
    return this.chatter.subscribe();
  }
}
