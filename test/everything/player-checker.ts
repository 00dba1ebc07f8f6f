// Holds `join`, `leave` and avatars to their promises, by what the test itself has done to players and hosts.
import type { PeerLeaveReason } from '../../client-sdk/index.js';
import type { TrackedObject } from './history.js';
import type { Participant } from './participant.js';
import type { Player } from './player.js';
import type { Stage } from './stage.js';

interface Fired {
  readonly name: 'join' | 'leave';
  readonly host: Participant;
  readonly atMs: number;
  /** Brokers had been apart for so long that each side might answer for the player. */
  readonly wasSplit: boolean;
}

const hostsOf = ({ masters }: TrackedObject): Participant[] => masters.map(({ host }) => host as Participant);

export class PlayerChecker {
  readonly #fired = new Map<Player, Fired[]>();

  constructor(
    private readonly stage: Stage,
    private readonly players: readonly Player[],
  ) {}

  joined(nodeId: string, host: Participant): Player {
    return this.#note(nodeId, 'join', host, '')[0];
  }

  left(nodeId: string, host: Participant, reason: PeerLeaveReason): void {
    const [player, last] = this.#note(nodeId, 'leave', host, ` as ${reason}`);
    if (this.stage.wasSplit) return;
    this.stage.count('leaves judged');
    // The record of the first `leave` may have been lost with all who had it.
    const mayBeForgotten = last && (last.host.isGone || last.host.wasAway) && this.stage.hasLostBrokerApart;
    if (last?.name === 'leave' && !mayBeForgotten)
      this.#fail('leave never fires twice in a row', player, 'had left already');
    if (player.isPlaying && !player.wasAway)
      this.#fail('leave never fires for a player who stays connected', player, 'has been connected');
  }

  judgeAtRest(): void {
    const { stage } = this;
    for (const player of this.players) {
      const avatars = stage.history.avatarsOf(player).filter(({ exists }) => exists);
      const last = this.#fired.get(player)?.at(-1);
      if (!stage.wasSplitForJoins) this.#judgeJoins(player);
      if (player.isPlaying && !player.wasAway && stage.faults.ofRound.length > 0)
        stage.count('players who stayed through faults');
      stage.count(player.isPlaying ? 'players judged' : 'former players judged');
      if (avatars.length !== (player.isPlaying ? 1 : 0)) {
        const rule = player.isPlaying
          ? `a player has one avatar, not ${avatars.length}`
          : 'an avatar goes with its player';
        this.#fail(rule, player, `has ${avatars.map(({ name }) => name).join(' and ') || 'no avatar'}`);
      }
      if (player.isPlaying && last?.name === 'leave' && !last.wasSplit)
        this.#fail('a player who is back has joined', player, 'last left');
      if (!player.isPlaying && avatars.length === 0 && last?.name === 'join' && this.#isKnownToTheLiving(player, last))
        this.#fail('leave fires for a player who has gone', player, 'has had no leave');
    }
  }

  /** Whether the player's going, or a `leave`, accounts for the end of this avatar. */
  explainsEndOf({ boundTo, joinedAtMs, lastToEnd }: TrackedObject): boolean {
    const [player, { atMs: endedAtMs, how }] = [boundTo as Player, lastToEnd.end];
    // One that loses its id has lost to a rival, whatever the player does later. Any other may be waiting for a new master.
    const untilMs = how === 'superseded' || how === 'id-taken' ? endedAtMs + 500 : Number.POSITIVE_INFINITY;
    const leaves = this.#fired.get(player).filter(({ name, atMs }) => name === 'leave' && atMs >= joinedAtMs);
    return player.stoppedAtMs <= untilMs || leaves.some(({ atMs }) => atMs <= untilMs);
  }

  /** Only now is it known whether an avatar that had no master for a moment was lost. */
  #judgeJoins(player: Player): void {
    const [{ stage }, fired] = [this, this.#fired.get(player) ?? []];
    for (const [at, { name, atMs }] of fired.entries()) {
      const before = fired[at - 1];
      if (name !== 'join' || before?.name !== 'join' || atMs < stage.faults.roundFromMs) continue;
      stage.count('repeated joins judged');
      const kept = stage.history
        .avatarsOf(player)
        .filter((avatar) => avatar.joinedAtMs === before.atMs && (avatar.exists || avatar.lastToEnd.end.atMs > atMs))
        .find((avatar) => !hostsOf(avatar).some(({ wasAway }) => wasAway) && !before.host.wasAway);
      if (kept)
        this.#fail('join repeats only after an avatar is lost', player, `joined at ${atMs} ms, and had ${kept.name}`);
    }
  }

  #isKnownToTheLiving(player: Player, join: Fired): boolean {
    // An older avatar may have come back, and won.
    const hosts = this.stage.history
      .avatarsOf(player)
      .filter(({ lastToEnd }) => lastToEnd.end.atMs >= join.atMs)
      .toSorted((a, b) => a.lastToEnd.end.atMs - b.lastToEnd.end.atMs)
      .flatMap(hostsOf);
    return !(hosts.at(-1) ?? join.host).isGone && !hosts.some((host) => this.#mayHaveDiedWithLeave(host, player));
  }

  /** A host that crashes between the brokers' verdict and its listener takes that `leave` with it. */
  #mayHaveDiedWithLeave(host: Participant, { stoppedAtMs }: Player): boolean {
    const { faults, setup } = this.stage;
    const own = faults.within(Number.POSITIVE_INFINITY).filter(({ victim }) => victim === host);
    const crash = own.find(({ kind, toMs }) => kind === 'crashed' && toMs >= stoppedAtMs);
    if (!crash) return false;
    const wasDeaf = own.some((fault) => fault !== crash && fault.toMs === crash.toMs);
    return wasDeaf || [0, setup.graceMs].some((laterMs) => Math.abs(crash.toMs - stoppedAtMs - laterMs) < 300);
  }

  #note(nodeId: string, name: Fired['name'], host: Participant, rest: string): [Player, Fired | undefined] {
    const { stage } = this;
    const player = this.players.find(({ id }) => id === nodeId);
    if (!player) throw new Error(`${name} fired for ${nodeId}, which is no player`);
    const fired = this.#fired.get(player) ?? [];
    this.#fired.set(player, [...fired, { name, host, atMs: stage.sim.now, wasSplit: stage.wasSplit }]);
    stage.journal.note(`${host.name} heard ${name} for ${player.name}${rest}`, { objectId: player.name });
    stage.count(`${name}s`);
    return [player, fired.at(-1)];
  }

  #fail(rule: string, { name }: Player, what: string): void {
    this.stage.fail(rule, `${name} ${what}`, { objectId: name });
  }
}
