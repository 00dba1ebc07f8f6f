// One game server's masters. Whatever is done to one is done to the model too.
import { isDeepStrictEqual } from 'node:util';
import type { Master, World } from '../../client-sdk/index.js';
import { randomSpot, randomStep } from '../../testing/conformance/choices.js';
import type { Dice } from '../../testing/conformance/dice.js';
import { brief } from '../../testing/conformance/journal.js';
import { headingOf, versionOf } from '../../testing/conformance/model.js';
import { type MasterRecord, type Someone, TrackedObject, type Version } from './history.js';
import type { Stage } from './stage.js';

const TEAMS = ['red', 'blue'];

/** There are few enough of these for hosts to compete for them, and for ids to be used again. */
export const npcId = (dice: Dice): string => `npc${dice.below(8)}`;

/** Secrets change with `hp`. Their texts can be found among the bytes that reach a player. */
export const privateOf = ({ boundTo }: Pick<TrackedObject, 'boundTo'>, version?: Pick<Version, 'props'>) =>
  boundTo ? { purse: `PRIVATE to ${boundTo.id}: ${version?.props.hp}`.padEnd(80) } : {};
const hiddenOf = ({ props }: Pick<Version, 'props'>) => ({ plan: `HIDDEN: ${props.hp}`.padEnd(80) });

/** Large enough to be patched under every engine. Two of its lines depend on `hp`, and so does its length. */
const ledgerOf = (hp: number): string[] =>
  Array.from({ length: 24 + (hp % 3) }, (_, line) =>
    line === hp % 24 || line === 5 ? `hp is ${hp}` : `ledger line ${line}`,
  );

export class Objects {
  readonly #records = new Map<Master, MasterRecord>();

  constructor(
    private readonly host: Someone & { readonly isGone: boolean },
    private readonly world: World,
    private readonly stage: Stage,
  ) {
    world.on('gain', (master) => this.#gained(master));
  }

  get all(): MasterRecord[] {
    return [...this.#records.values()];
  }

  recordOf(master: Master): MasterRecord | undefined {
    return this.#records.get(master);
  }

  spawn(id: string | undefined, survive: boolean, boundTo?: Someone, joinedAtMs?: number): void {
    const { dice, history } = this.stage;
    const [type, born] = [boundTo ? 'player' : 'item', history.objects.length];
    const values = { ...randomSpot(dice, history.arena), props: { hp: 100 }, tags: { born, team: dice.of(TEAMS) } };
    const secrets = { private: privateOf({ boundTo }, values), hidden: hiddenOf(values) };
    const master = this.world.spawn({ id, type, survive, boundTo: boundTo?.id, ...values, ...secrets });
    const object = new TrackedObject(master.id, type, born, survive, boundTo, joinedAtMs, history.hostIds);
    history.objects.push(object);
    const record = this.#keep(object, master, undefined);
    record.head = { ...values, number: 0, parent: undefined, writer: record, lastCalls: {} };
    object.versions.push(record.head);
    this.#note(object, `spawned ${object.name} at (${values.x}, ${values.y})${survive ? ', to survive' : ''}`);
  }

  /** Moves it, and sometimes changes its props or tags. */
  write(record: MasterRecord, lastCalls = record.head.lastCalls): void {
    const [{ dice, history }, { object, master, head }] = [this.stage, record];
    const teleport = dice.chance(0.03);
    const { x, y } = teleport ? randomSpot(dice, history.arena) : randomStep(dice, history.arena, head);
    const next = { ...head, x, y, number: object.versions.length, parent: head, writer: record, lastCalls };
    if (dice.chance(0.15)) {
      const hp = dice.below(100);
      const bag = dice.of([undefined, 'x'.repeat(300), { keys: [dice.below(9)] }]);
      // Half the objects keep their bag, so that their ledger's changes follow one another.
      const changes = object.born % 2 === 0 ? { hp, bag } : { hp, ledger: ledgerOf(hp) };
      next.props = JSON.parse(JSON.stringify(changes));
      master.set(changes);
      master.setPrivate(privateOf(object, next));
      master.setHidden(hiddenOf(next));
    }
    if (dice.chance(0.04)) {
      next.tags = { ...head.tags, team: dice.of(TEAMS) };
      master.setTags({ team: next.tags.team });
    }
    master.move({ x, y, heading: headingOf(next.number) }, { teleport });
    object.versions.push(next);
    record.head = next;
    this.#note(object, `wrote ${object.name}: version ${next.number}, at (${x}, ${y})`, true);
  }

  destroy(record: MasterRecord): void {
    this.#end(record, 'destroyed');
    record.master.destroy();
  }

  transfer(record: MasterRecord, to: Someone): void {
    const { object, master } = record;
    record.wasOffered = true;
    const what = `${this.host.name}'s transfer of ${object.name} to ${to.name}`;
    const codes = ['not-found', 'refused', 'unreachable', 'closed', 'outcome-unknown', 'id-taken', 'superseded'];
    this.#note(object, `offered ${object.name} to ${to.name}`);
    void this.stage.tolerate(master.transfer(to.id), what, codes, object.subject);
  }

  /** Placement would never let the world stand still. */
  pin(isPinned: boolean): void {
    for (const { master } of this.all) master.pinned = isPinned;
  }

  abandon(): void {
    for (const record of this.all) this.#end(record, 'host stopped');
  }

  #gained(master: Master): void {
    const { stage } = this;
    const object = stage.history.originalOf(master) as TrackedObject;
    const first = object?.versions[versionOf(master)];
    if (!first) throw new Error(`${master.id} arrived as no version that it has had`);
    const { x, y, props, tags } = first;
    const due = { x, y, props, tags, private: privateOf(object, first), hidden: hiddenOf(first) };
    const wrong = Object.keys(due).find((key) => !isDeepStrictEqual(master[key], due[key]) && master[key] !== due[key]);
    const previous = object.masters.at(-1);
    const isLatest = object.masters.some(({ head, end }) => head === first && end?.how === 'transferred');
    stage.count(previous.end?.how === 'transferred' ? 'transfers' : 'adoptions');
    if (previous.end?.how === 'host stopped' && previous.hasStandby) stage.count('objects that had to survive');
    this.#note(object, `gained ${object.name} at version ${first.number}`);
    if (wrong) {
      const what = `${object.name} arrived with ${wrong} ${brief(master[wrong])}, not ${brief(due[wrong])}`;
      stage.fail('an object arrives whole', what, object.subject);
    } else if (!isLatest && stage.faults.within(3 * stage.setup.graceMs).length === 0) {
      stage.fail('a transfer loses no write', `${object.name} arrived without its last writes`, object.subject);
    }
    const record = this.#keep(object, master, first);
    if (this.host.isGone) this.#end(record, 'host stopped');
  }

  #keep(object: TrackedObject, master: Master, first: Version | undefined): MasterRecord {
    const { host, stage } = this;
    const record = { object, host, master, first, head: first, sinceMs: stage.sim.now, hasStandby: false };
    object.masters.push(record);
    this.#records.set(master, record);
    master.on('lost', (reason) => this.#end(record, reason));
    return record;
  }

  #end(record: MasterRecord, how: string): void {
    if (!this.#records.delete(record.master)) return;
    record.end = { atMs: this.stage.sim.now, how };
    this.#note(record.object, `no longer has ${record.object.name}: ${how}`);
  }

  #note(object: TrackedObject, text: string, isRoutine = false): void {
    this.stage.journal.note(`${this.host.name} ${text}`, object.subject, isRoutine);
  }
}
