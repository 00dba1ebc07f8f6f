// A game server: it gives players avatars, runs NPCs, takes calls, and passes objects to the others.
import { signToken } from '../../broker/index.js';
import type { Master, Peer } from '../../client-sdk/index.js';
import { randomSpot } from '../../testing/conformance/choices.js';
import type { SimConnectOptions } from '../../testing/index.js';
import type { CallArgs, CallChecker } from './call-checker.js';
import { npcId, Objects } from './objects.js';
import { Participant } from './participant.js';
import type { Player } from './player.js';
import type { PlayerChecker } from './player-checker.js';
import { SECRET } from './setup.js';
import type { Stage } from './stage.js';

export const HALO = 8;

export class GameServer extends Participant {
  objects: Objects;
  /** Since when it has accepted objects; infinity before that, and in a drain. */
  acceptsSinceMs = Number.POSITIVE_INFINITY;

  constructor(
    name: string,
    stage: Stage,
    private readonly players: PlayerChecker,
    private readonly calls: CallChecker,
  ) {
    super(name, stage);
  }

  get isAccepting(): boolean {
    return Number.isFinite(this.acceptsSinceMs);
  }

  override act(everyone: readonly Participant[]): void {
    const [{ stage, objects }, { dice }] = [this, this.stage];
    super.act(everyone);
    const npcs = objects.all.filter(({ object }) => !object.boundTo);
    for (const record of npcs) if (dice.chance(0.3)) objects.write(record);
    if (npcs.length > 0 && dice.chance(0.015)) objects.destroy(dice.of(npcs));
    if (npcs.length < 2 && this.isAccepting && dice.chance(0.1))
      objects.spawn(dice.chance(0.6) ? npcId(dice) : undefined, dice.chance(0.6));
    const others = everyone.filter((each) => each instanceof GameServer && each !== this && each.state === 'running');
    if (objects.all.length > 0 && others.length > 0 && dice.chance(0.05))
      objects.transfer(dice.of(objects.all), dice.of(others));
    if (dice.chance(0.05)) this.world.broadcast('bang', randomSpot(dice, stage.history.arena), ++stage.lastNumber);
    if (dice.chance(0.04)) this.calls.makeById(this, this.world);
    this.views.act(1);
    this.zoom.moveCrowd();
  }

  /** As on SIGTERM. With nobody to hand over to, it goes on. */
  async drain(): Promise<void> {
    const { stage, name } = this;
    stage.journal.note(`${name} began to drain`);
    this.#stopAccepting();
    const drained = this.world.drain().then(() => true);
    const isDrained = await stage.tolerate(drained, `${name}'s drain`, ['no-host', 'closed', 'refused', 'unreachable']);
    if (this.isGone) return;
    if (!isDrained) this.acceptsSinceMs = stage.sim.now;
    else {
      stage.count('hosts drained');
      this.close();
    }
  }

  protected login(): SimConnectOptions {
    const claims = { sub: this.name, exp: 4e9, earshot: { admin: true } };
    return this.stage.setup.auth ? { token: signToken(claims, SECRET) } : {};
  }

  protected async enter(): Promise<void> {
    const { stage, players } = this;
    stage.history.hostIds.add(this.id);
    const world = await this.node.join('main', { player: false });
    this.world = world;
    this.objects = new Objects(this, world, stage);
    world.on('join', ({ nodeId }) => this.#greet(players.joined(nodeId, this)));
    world.on('leave', ({ nodeId }, reason) => players.left(nodeId, this, reason));
    for (const type of ['player', 'item']) {
      world.handle(type, 'once', (master, args, caller) => this.#run(master, args, caller));
      world.handle(type, 'retried', (master, args, caller) => this.#run(master, args, caller), { retry: true });
    }
    await world.host({ halo: HALO });
    if (!this.isGone) this.acceptsSinceMs = stage.sim.now;
  }

  protected stopped(): void {
    this.#stopAccepting();
    this.objects?.abandon();
  }

  /** Any object may have had its standby here. */
  #stopAccepting(): void {
    this.acceptsSinceMs = Number.POSITIVE_INFINITY;
    for (const { masters } of this.stage.history.objects)
      for (const record of masters) if (record.host !== this) record.hasStandby = false;
  }

  #greet(player: Player): Promise<void> | void {
    const { setup, dice, sim } = this.stage;
    const joinedAtMs = sim.now;
    const spawn = (): void => {
      if (!this.isGone) this.objects.spawn(player.avatarId, setup.avatarsSurvive, player, joinedAtMs);
    };
    return setup.asyncJoin ? this.#sleep(dice.of([1, 100, 800])).then(spawn) : spawn();
  }

  #run(master: Master, args: CallArgs, { nodeId }: Peer): number {
    const record = this.objects.recordOf(master);
    if (record) this.objects.write(record, this.calls.ran(record, nodeId, args));
    else if (!this.isGone) this.stage.fail('a call runs on a living master', `${this.name} ran one on ${master.id}`);
    return args.number;
  }

  /** On the node's own clock, which a freeze stops. */
  #sleep(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const stop = this.world.every(ms, () => resolve(stop()));
    });
  }
}
