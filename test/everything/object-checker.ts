// At rest: each id has one master at most, and each object that has ended had a reason to.
import type { GameServer } from './game-server.js';
import type { Someone, TrackedObject } from './history.js';
import type { PlayerChecker } from './player-checker.js';
import type { Stage } from './stage.js';

/** With no fault for this long, an object that is to survive has a copy on another host. */
const COPY_MS = 1500;

export class ObjectChecker {
  readonly #judged = new Set<TrackedObject>();

  constructor(
    private readonly stage: Stage,
    private readonly servers: readonly GameServer[],
    private readonly players: PlayerChecker,
  ) {}

  /** Call it at each step of the game. */
  noteStandbys(): void {
    const { sim, faults, history, setup } = this.stage;
    // A standby that has died is replaced only when that is noticed.
    if (faults.within(setup.graceMs + COPY_MS).length > 0) return;
    const settled = this.servers.filter(({ acceptsSinceMs }) => acceptsSinceMs < sim.now - COPY_MS);
    for (const record of history.livingMasters) {
      if (record.object.survives && record.sinceMs < sim.now - COPY_MS)
        record.hasStandby ||= settled.some((server) => server !== record.host);
    }
  }

  judgeAtRest(): void {
    const { stage } = this;
    const living = stage.history.livingMasters;
    for (const { object, host, master } of living) {
      const rival = living.find((other) => other.object.id === object.id && other.master !== master);
      stage.count('masters judged');
      if (rival)
        this.#fail(
          'an id has one master',
          object,
          `is on ${host.name}, and ${rival.object.name} on ${rival.host.name}`,
        );
      if ((host as GameServer).world.masters.get(object.id) !== master)
        this.#fail('a master is listed', object, `is not among ${host.name}'s masters`);
    }
    for (const { name, world, objects } of this.servers.filter(({ state }) => state === 'running')) {
      for (const master of world.masters.values())
        if (!objects.recordOf(master)) stage.fail('a master is listed', `${name} lists ${master.id}, which has ended`);
    }
    for (const [object, count] of stage.history.returns) {
      if (object.exists && object.masters.length === count)
        this.#fail('a view never returns to an earlier generation', object, 'was shown on a host that had given it up');
    }
    stage.history.returns.clear();
    for (const object of stage.history.objects) {
      if (object.exists || this.#judged.has(object)) continue;
      this.#judged.add(object);
      this.#judgeEnd(object);
    }
  }

  #judgeEnd(object: TrackedObject): void {
    const { stage } = this;
    const { end, host } = object.lastToEnd;
    const lately = end.atMs - 2 * stage.setup.graceMs;
    // A copy on a host that has been out of touch does not count.
    const wasAnyAwayBut = (owner: Someone): boolean => this.servers.some((each) => each !== owner && each.wasAway);
    const hasHostStopped = stage.faults.ofRound.some(
      ({ kind, victim }) => ['crashed', 'closed'].includes(kind) && this.servers.includes(victim as GameServer),
    );
    // A host counts as lost when its broker is frozen for that long, though it may never notice.
    const wasBrokerFrozenBy = (atMs: number): boolean =>
      stage.faults.ofRound.some(
        ({ kind, fromMs, toMs }) =>
          kind === 'freeze of a broker' &&
          Math.min(toMs, atMs) - fromMs >= 0.7 * stage.setup.graceMs &&
          toMs >= atMs - stage.setup.graceMs,
      );
    const isExcused = object.masters.some(
      ({ end, hasStandby, host }) =>
        end.how === 'destroyed' ||
        (end.atMs >= lately && end.how === 'host stopped' && (!hasStandby || wasAnyAwayBut(host))) ||
        // A host that was away counts as dead, and its adopter may have died before it fired `gain`.
        (end.atMs >= lately &&
          end.how === 'superseded' &&
          ((host as GameServer).wasAway || wasBrokerFrozenBy(end.atMs)) &&
          hasHostStopped) ||
        // Its receiver may have died, and then its sender, which would have taken it back.
        (end.atMs >= lately && end.how === 'transferred' && (host as GameServer).isGone),
    );
    stage.count('ends of objects judged');
    if (isExcused || (object.boundTo && this.players.explainsEndOf(object))) return;
    // A spawn is refused for an id that was in use when it was made, however late the refusal comes.
    const isRefusedSpawn = end.how === 'id-taken' && object.masters.length === 1 && !object.boundTo;
    // A home that was frozen has not counted that time against a lost holder.
    const frozenMs = stage.faults.ofRound
      .filter(({ kind, toMs }) => end.how === 'id-taken' && kind === 'freeze of a broker' && toMs >= lately)
      .reduce((sum, { fromMs, toMs }) => sum + Math.max(0, Math.min(toMs, end.atMs) - fromMs), 0);
    const rivalsFromMs = (isRefusedSpawn ? object.masters[0].sinceMs - 2 * stage.setup.graceMs : lately) - frozenMs;
    const rivals = stage.history.objects.filter(
      (other) =>
        other !== object &&
        (object.boundTo ? other.boundTo === object.boundTo : other.id === object.id) &&
        other.masters[0].sinceMs <=
          end.atMs + (['host stopped', 'transferred'].includes(end.how) ? 2 * stage.setup.graceMs : 0) &&
        (other.exists || other.lastToEnd.end.atMs >= rivalsFromMs),
    );
    const what = `ended on ${host.name} at ${end.atMs} ms (${end.how})`;
    if (!object.boundTo && rivals.length > 0) return;
    if (rivals.length > 0) stage.count('rival avatars judged');
    if (rivals.some((other) => other.joinedAtMs <= object.joinedAtMs)) return;
    if (end.how === 'host stopped')
      this.#fail(`${object.boundTo ? 'an avatar' : 'an object'} that has a copy survives`, object, what);
    else if (rivals.length > 0) this.#fail('the older avatar wins', object, `${what}, for ${rivals[0].name}`);
    else this.#fail(`${object.boundTo ? 'an avatar' : 'an object'} ends only for a reason`, object, what);
  }

  #fail(rule: string, object: TrackedObject, what: string): void {
    this.stage.fail(rule, `${object.name} ${what}`, object.subject);
  }
}
