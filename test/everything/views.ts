// One node's views: it opens, changes and closes them at random, and each has its checker.
import type { LeaveReason, Replica, World } from '../../client-sdk/index.js';
import { randomSpot, randomStep, randomViewOptions } from '../../testing/conformance/choices.js';
import { type ViewSettings, versionOf } from '../../testing/conformance/model.js';
import { ViewChecker } from '../../testing/conformance/view-checker.js';
import type { Someone, TrackedObject } from './history.js';
import { npcId, privateOf } from './objects.js';
import type { Stage } from './stage.js';

/** The range of a view that holds everything, unless walls hide it. No view gets it at random. */
export const WHOLE_ARENA = 40;

export class Views {
  readonly checkers: ViewChecker[] = [];
  #opened = 0;

  constructor(
    private readonly name: string,
    private readonly viewer: Someone & { world: World },
    private readonly stage: Stage,
  ) {}

  /** Any that one of its views holds. */
  get replicas(): Replica[] {
    return this.checkers.flatMap(({ view }) => [...view.objects.values()]);
  }

  /** The first view is kept as it was opened. */
  act(most: number): void {
    const [{ dice }, { checkers }] = [this.stage, this];
    if (checkers.length < most && dice.chance(0.04)) this.openAtRandom();
    if (checkers.length > 1 && dice.chance(0.08)) this.#change(dice.of(checkers.slice(1)));
    if (checkers.length > 1 && dice.chance(0.01)) void checkers.splice(1, 1)[0].view.close();
  }

  /** Gives the newest view another size, unless it is the first. */
  zoom(range: number): void {
    if (this.checkers.length > 1) this.#update(this.checkers.at(-1), { range });
  }

  openAtRandom(): void {
    this.open({ ...this.#centre(), ...this.#options() });
  }

  open(settings: ViewSettings): void {
    const { history, journal } = this.stage;
    const name = `${this.name}'s view ${++this.#opened}`;
    const view = this.viewer.world.view(settings);
    journal.note(`${name} opened`, { view: name });
    this.checkers.push(new ViewChecker(name, view, settings, history, journal, false));
    view.on('enter', (replica) => this.#checkPrivate(replica, name));
    view.on('update', (replica) => this.#checkPrivate(replica, name));
    view.on('leave', (replica, reason) => this.#checkLeave(replica, reason, name));
    if (settings.range === WHOLE_ARENA)
      view.on('leave', (replica, reason) => this.#checkLastWrite(replica, reason, name));
    view.on('broadcast', () => this.stage.count('broadcasts heard'));
  }

  /** What is private is that of the version shown, and only the bound player has any. */
  #checkPrivate(replica: Replica, view: string): void {
    const { stage, viewer } = this;
    const object = stage.history.originalOf(replica) as TrackedObject;
    if (!object?.boundTo) return;
    const isOwn = object.boundTo === viewer;
    const due = isOwn ? privateOf(object, object.versions[versionOf(replica)]) : {};
    stage.count(isOwn ? 'own private props judged' : "others' private props judged");
    if (JSON.stringify(replica.private) === JSON.stringify(due)) return;
    const what = `${view} shows ${JSON.stringify(replica.private)} of ${object.name}, not ${JSON.stringify(due)}`;
    stage.fail('private props reach their player alone', what, { objectId: object.id, view });
  }

  #checkLeave(replica: Replica, reason: LeaveReason, view: string): void {
    const { stage } = this;
    const object = stage.history.originalOf(replica) as TrackedObject;
    if (reason === 'out-of-view' || stage.faults.within(3 * stage.setup.graceMs).length > 0) return;
    stage.count('leaves judged in calm');
    if (!object?.living.some(({ sinceMs }) => sinceMs < stage.sim.now - 1000)) return;
    const what = `${object.name} left ${view} as ${reason}, though it exists and nothing has failed`;
    stage.fail('an object leaves as gone only for a reason', what, { objectId: object.id, view });
  }

  #checkLastWrite(replica: Replica, reason: LeaveReason, view: string): void {
    const { stage } = this;
    const object = stage.history.originalOf(replica) as TrackedObject;
    if (reason !== 'destroyed' || stage.setup.walls || stage.faults.within(stage.setup.graceMs).length > 0) return;
    // Placement makes offers too, unseen.
    if (stage.setup.placement !== 'static') return;
    if (!object || object.exists || object.lastToEnd.end.how !== 'destroyed' || object.lastToEnd.wasOffered) return;
    // On a slow link the leave may come long after the destroy.
    if (stage.faults.within(stage.sim.now - object.lastToEnd.end.atMs + stage.setup.graceMs).length > 0) return;
    stage.count('last writes judged');
    if (versionOf(replica) === object.current) return;
    const what = `${object.name} left ${view} at version ${versionOf(replica)}, not ${object.current}`;
    stage.fail('a destroyed object leaves with its last write', what, { objectId: object.id, view });
  }

  #centre() {
    const { dice, history } = this.stage;
    if (dice.chance(0.4)) return randomSpot(dice, history.arena);
    return { follow: dice.of(history.objects.filter(({ exists }) => exists))?.id ?? npcId(dice) };
  }

  #options(): ViewSettings {
    const isThinned = this.stage.setup.thinning !== 'none';
    return randomViewOptions(this.stage.dice, { isThinned });
  }

  /** Moves a view's centre, or changes one other option. */
  #change(checker: ViewChecker): void {
    const { dice, history } = this.stage;
    const { follow, x = 0, y = 0, ...rest } = checker.settings;
    const nudge = follow === undefined && dice.chance(0.5) ? randomStep(dice, history.arena, { x, y }) : undefined;
    const centre = nudge ?? (dice.chance(0.4) ? this.#centre() : undefined);
    const changes = centre ?? Object.fromEntries([dice.of(Object.entries(this.#options()))]);
    if (centre) checker.settings = rest;
    this.#update(checker, changes);
  }

  #update(checker: ViewChecker, changes: Partial<ViewSettings>): void {
    checker.arePropsChanging ||= 'props' in changes;
    checker.settings = { ...checker.settings, ...changes };
    this.stage.journal.note(
      `${checker.name} was given ${JSON.stringify(changes, (_, value) => value ?? 'its default')}`,
      {
        view: checker.name,
      },
    );
    void checker.view.update(changes);
  }
}
