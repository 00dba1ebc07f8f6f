// What players and game servers have in common: a node's life, its events and its views.
import type { Node, World } from '../../client-sdk/index.js';
import type { SimConnectOptions, SimLink } from '../../testing/index.js';
import { Chatter } from './chatter.js';
import type { Stage } from './stage.js';
import { Views } from './views.js';
import { Zoom } from './zoom.js';

/** While faults last, there may be no broker to start on. */
const CANNOT_START = ['unreachable', 'closed'];

export abstract class Participant {
  state: 'starting' | 'running' | 'closed' | 'crashed' = 'starting';
  node: Node;
  world: World;
  views: Views;
  chatter: Chatter;
  zoom: Zoom;
  isFrozen = false;
  /** How it reaches the cluster. */
  way: 'socket' | 'poor link' | 'backbone' = 'socket';
  link: SimLink | undefined;

  constructor(
    readonly name: string,
    protected readonly stage: Stage,
  ) {}

  get id(): string {
    return this.node?.id;
  }

  get isGone(): boolean {
    return this.state === 'closed' || this.state === 'crashed';
  }

  /** Whether its code can run. */
  get canAct(): boolean {
    return this.state === 'running' && !this.isFrozen;
  }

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

  async start(): Promise<void> {
    const { stage } = this;
    await stage.tolerate(this.#start(), `${this.name}'s start`, CANNOT_START);
    if (this.state === 'starting') this.close();
  }

  act(everyone: readonly Participant[]): void {
    this.chatter.act(everyone.flatMap(({ chatter }) => chatter ?? []));
  }

  close(): void {
    this.#stop('closed');
    if (this.node) void this.stage.tolerate(this.node.close(), `${this.name}'s close`, []);
  }

  crash(): void {
    this.#stop('crashed');
    this.stage.sim.crash(this.node);
  }

  protected abstract login(): SimConnectOptions;
  protected abstract enter(): Promise<void>;
  protected abstract stopped(): void;

  /** Whether its node may report this error. */
  protected expects(_error: Error): boolean {
    return false;
  }

  #stop(state: 'closed' | 'crashed'): void {
    this.state = state;
    this.stage.journal.note(`${this.name} ${state}`);
    for (const fault of this.stage.faults.within(0)) if (fault.victim === this) fault.toMs = this.stage.sim.now;
    this.stage.faults.note(state, this);
    this.stopped();
  }

  async #start(): Promise<void> {
    const { stage, name } = this;
    this.node = await this.#connect();
    this.#listen();
    await this.enter();
    if (this.isGone) return;
    this.views = new Views(name, this, stage);
    this.chatter = new Chatter(name, this.node, stage);
    this.zoom = new Zoom(name, this.node, stage);
    this.state = 'running';
    await this.chatter.subscribe();
  }

  async #connect(): Promise<Node> {
    const { sim, dice, journal, setup } = this.stage;
    const broker = dice.below(sim.brokers.length);
    const bytesPerSecond = setup.slowLinks ? 300_000 : 30_000;
    const link = this.way === 'poor link' ? { delayMs: dice.of([40, 120]), bytesPerSecond } : undefined;
    this.link = link;
    const node = await (this.way === 'backbone'
      ? sim.connectOverBackbone()
      : sim.connect({ broker, link, ...this.login() }));
    const where = this.way === 'backbone' ? 'over the backbone' : `to broker ${broker}${link ? ' by a poor link' : ''}`;
    journal.note(`${this.name} (${node.id}) connected ${where}`);
    return node;
  }

  #listen(): void {
    const { node, name, stage } = this;
    let outage: { toMs: number } | undefined;
    node.on('status', (status, reason) => {
      if (this.isGone) return;
      stage.journal.note(`${name} is ${status}${reason && ` (${reason})`}`);
      if (outage) outage.toMs = stage.sim.now;
      outage = status === 'reconnecting' ? stage.faults.begin('reconnecting', this) : undefined;
      if (status === 'closed') stage.fail('a node closes only when told to', `${name} closed: ${reason}`);
    });
    node.on('thinned', (isThinned) => {
      stage.journal.note(`${name} is ${isThinned ? 'thinned' : 'no longer thinned'}`);
      if (isThinned) stage.count('players thinned');
    });
    node.on('error', (error) => {
      if (!this.expects(error))
        stage.fail(`no unexpected error: ${error.code}`, `${name} reported: ${error.message}`, {}, error);
    });
  }
}
