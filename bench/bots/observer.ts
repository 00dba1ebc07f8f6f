import type { Node, Replica, View, World } from '../../client-sdk/index.js';
import { Master } from '../../client-sdk/world/master.js';
import { PlaceLog } from './ages.js';

/**
 * Listens in on what a script does with its nodes: the views and watches that it opens, and the moves that it makes. It
 * wraps methods of the SDK to do so, which is why it belongs in a process of bots, and only one can be made there.
 */
export class Observer {
  /** Enters and updates of others' objects and states, since `measure`. */
  updates = 0;
  readonly moves = new PlaceLog();
  readonly sightings = new PlaceLog();
  #isMeasuring = false;
  readonly #views = new Set<View>();

  constructor() {
    const [{ move }, { moves }] = [Master.prototype, this];
    Master.prototype.move = function (to, options) {
      const { x, y } = this;
      move.call(this, to, options);
      if (x !== this.x || y !== this.y) moves.add(this.id, this.x, this.y, 0);
    };
  }

  /** How many objects all the views hold, the nodes' own included. */
  get objectsInView(): number {
    return [...this.#views].reduce((sum, { objects }) => sum + objects.size, 0);
  }

  measure(isMeasuring: boolean): void {
    this.#isMeasuring = isMeasuring;
  }

  /** Only a node that `logsSightings` has the age of its updates measured. */
  attach(node: Node, logsSightings: boolean): void {
    const [join, watch, worlds] = [node.join.bind(node), node.watch.bind(node), new WeakSet<World>()];
    node.join = (async (name, options) => {
      const world = await join(name, options);
      if (!worlds.has(world)) this.#attachTo(world, node.id, logsSightings);
      worlds.add(world);
      return world;
    }) as Node['join'];
    node.watch = ((topic, filter, options) => {
      const count = ({ from }: { from: { nodeId: string } }): void => {
        if (this.#isMeasuring && from.nodeId !== node.id) this.updates++;
      };
      return watch(topic, filter, options).on('enter', count).on('update', count);
    }) as Node['watch'];
  }

  #attachTo(world: World, nodeId: string, logsSightings: boolean): void {
    const open = world.view.bind(world);
    const count = ({ owner }: Replica): void => {
      if (this.#isMeasuring && owner !== nodeId) this.updates++;
    };
    world.view = (options) => {
      const view = open(options).on('enter', count).on('update', count);
      const close = view.close.bind(view);
      view.close = () => {
        this.#views.delete(view);
        return close();
      };
      this.#views.add(view);
      if (logsSightings) this.#logSightings(view, nodeId, world.precision);
      return view;
    };
  }

  /** An enter is no sighting, since the object may have been at rest for any time; nor is a turn on the spot. */
  #logSightings(view: View, nodeId: string, precision: number): void {
    const tolerance = 0.5001 * precision;
    const last = new WeakMap<Replica, { x: number; y: number }>();
    view.on('enter', (object) => last.set(object, { x: object.x, y: object.y }));
    view.on('update', (object) => {
      const [{ id, x, y, owner }, before] = [object, last.get(object)];
      if (before?.x === x && before.y === y) return;
      last.set(object, { x, y });
      if (this.#isMeasuring && owner !== nodeId) this.sightings.add(id, x, y, tolerance);
    });
  }
}
