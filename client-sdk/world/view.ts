import { checkBoolean, checkNumber, invalid } from '../../base/arguments.js';
import { quiet } from '../../base/deferred.js';
import { Emitter } from '../../base/emitter.js';
import { EarshotError } from '../../base/errors.js';
import type { ViewSpec } from '../../engines/engine.js';
import { checkLimit } from '../../protocol/limits.js';
import type { Envelope } from '../../protocol/pubsub/events.js';
import { parseFocus, withChanges } from '../../protocol/pubsub/focus-options.js';
import type { Data, Observer, Seen } from '../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { readBroadcast } from '../../protocol/world/broadcasts.js';
import { Uses } from '../../protocol/world/membership.js';
import { TYPE, tagAttr } from '../../protocol/world/object-attrs.js';
import { checkCoordinate } from '../../protocol/world/units.js';
import type { Thinning } from '../pubsub/interval-estimator.js';
import { isDenial, readiness } from '../pubsub/readiness.js';
import { HeldReplica, type ViewContext } from './replica.js';
import { type CentresHandle, followSeveral } from './several.js';
import type { AnyObjects, Broadcast, Changed, Replica, ViewOptions } from './types.js';

export interface ViewEvents<Objects> {
  enter: [object: Replica<Objects>];
  update: [object: Replica<Objects>, changed: Changed];
  leave: [object: Replica<Objects>, reason: LeaveReason];
  broadcast: [broadcast: Broadcast];
}

type Options = Readonly<Record<string, unknown>>;

const OWN_KEYS = ['lineOfSight', 'endWithTarget', 'height', 'z'];
const EVENTS = ['update', 'enter', 'leave', 'broadcast'] as const;

/** An area of interest: the objects near a point or another object, kept up to date. */
export class View<Objects = AnyObjects> extends Emitter<ViewEvents<Objects>> {
  readonly #context: ViewContext;
  readonly #objects = new Map<string, Replica<Objects>>();
  /** Shared with the replicas, and changed in place. */
  readonly #thinning: Thinning;
  readonly #handle: CentresHandle;
  readonly #followsList: boolean;
  readonly #ready: () => Promise<void>;
  #options: Options;
  /** The latest options that the broker allowed, once the broker has judged all that were sent. */
  #granted: Promise<Options | undefined> | undefined;
  #isClosed = false;
  /** One promise for all the updates of an outage or of congestion, which may be made at every frame for hours. */
  #afterOutage: Promise<void> | undefined;

  /** @internal */
  constructor(context: ViewContext, options: ViewOptions<Objects>) {
    super(EVENTS, (error) => context.client.report(error));
    this.#context = context;
    this.#options = withChanges({}, options, 'view', OWN_KEYS);
    this.#followsList = Array.isArray(options.follow);
    const [specs, observer] = [this.#specsOf(this.#options), new View.#Observer(this)];
    this.#thinning = { pace: specs[0]?.pace, hasQuota: context.client.thins };
    if (this.#followsList) this.#handle = followSeveral(context, specs, observer);
    else {
      const handle = context.engine.view(specs[0], observer);
      this.#handle = {
        update: ([spec]) => handle.update(spec),
        inForce: () => handle.inForce(),
        close: () => handle.close(),
      };
    }
    context.open.add(this);
    this.#ready = readiness(context.client, this.#inForce());
  }

  /** By id, this node's own objects included. */
  get objects(): ReadonlyMap<string, Replica<Objects>> {
    return this.#objects;
  }

  /** Resolves once all that was in view when it was opened has entered. */
  get ready(): Promise<void> {
    return this.#ready();
  }

  /** Changes any options; `undefined` restores a default. The promise, which need not be awaited, is as `ready`. */
  update(options: ViewOptions<Objects>): Promise<void> {
    const { client } = this.#context;
    client.checkOpen();
    if (this.#isClosed) throw new EarshotError('closed', 'the view is closed');
    this.#apply(withChanges(this.#options, options, 'view', OWN_KEYS));
    if (client.isConnected && !client.sender.isCongested) return client.clock.awaited(this.#inForce());
    this.#afterOutage ??= client.clock.awaited(
      quiet(
        client.flush(true).then(() => {
          this.#afterOutage = undefined;
          return this.#inForce();
        }),
      ),
    );
    return this.#afterOutage;
  }

  /** Empties `objects` at once, and fires nothing more. */
  close(): Promise<void> {
    const { client } = this.#context;
    this.#isClosed = true;
    this.#context.open.delete(this);
    this.#handle.close();
    for (const replica of this.#objects.values()) (replica as unknown as HeldReplica).markLeft('out-of-view');
    this.#objects.clear();
    return client.clock.awaited(client.flush(false));
  }

  #apply(options: Options): void {
    const specs = this.#specsOf(options);
    this.#handle.update(specs);
    Object.assign(this.#thinning, { pace: specs[0]?.pace, hasQuota: this.#context.client.thins });
    this.#options = options;
  }

  /** The broker keeps a view as it was when it refuses an update, so the options go back too. */
  #inForce(): Promise<void> {
    const [options, before, outcome] = [this.#options, this.#granted, this.#handle.inForce()];
    this.#granted = outcome.then(
      () => options,
      async (error) => {
        const former = await before;
        if (!before || !isDenial(error) || this.#isClosed) return former;
        if (former && this.#options === options) this.#apply(former);
        this.#context.client.report(error);
        return former;
      },
    );
    return outcome;
  }

  #specsOf(options: Options): ViewSpec[] {
    const { follow } = options;
    if (!Array.isArray(follow)) return [this.#specOf(options)];
    if (!this.#followsList) throw invalid('view.follow', 'only a view that was opened with a list can follow one');
    return follow.map((each) => this.#specOf({ ...options, follow: each ?? null }));
  }

  #specOf(options: Options): ViewSpec {
    const { client, units, membership } = this.#context;
    const { lineOfSight = true, endWithTarget = false, height, z } = options;
    const { where, x, y, range, margin = 0, pace, ...rest } = parseFocus(options, 'view', 'id', client.limits);
    if (range === undefined) throw invalid('view', 'give a range, and either follow, or x and y');
    checkLimit(client.limits, 'maxViewRange', range + margin, 'view: range and margin');
    return {
      ...rest,
      x: x === undefined ? x : units.toQuanta(checkCoordinate(x, 'view.x')),
      y: y === undefined ? y : units.toQuanta(checkCoordinate(y, 'view.y')),
      z: z === undefined ? z : units.toQuanta(checkCoordinate(z, 'view.z')),
      height: height === undefined ? height : units.distance(checkNumber(height, 'view.height', 0)),
      throughWalls: !checkBoolean(lineOfSight, 'view.lineOfSight'),
      endsWithTarget: checkBoolean(endWithTarget, 'view.endWithTarget'),
      hasDoors: (membership.uses & Uses.Walls) > 0,
      range: units.distance(checkCoordinate(range, 'view.range')),
      margin: units.distance(checkCoordinate(margin, 'view.margin')),
      pace: pace && { ...pace, criticalRange: units.distance(pace.criticalRange) },
      filter: where.map((each) => (each.name === TYPE ? each : { ...each, name: tagAttr(each.name) })),
    };
  }

  /** A class, not closures, so that every view's updates run through the same optimised code. */
  static readonly #Observer = class<Objects> implements Observer<HeldReplica> {
    readonly view: View<Objects>;

    constructor(view: View<Objects>) {
      this.view = view;
    }

    enter(state: Seen, props: Data): HeldReplica {
      const replica = new HeldReplica(this.view.#context, this.view.#thinning, state, props);
      this.view.#objects.set(replica.id, typed(replica));
      this.view.emit('enter', typed(replica));
      return replica;
    }

    update(replica: HeldReplica, state: Seen, props: Data): void {
      const changed = replica.take(state, props);
      if (changed) this.view.emit('update', typed(replica), changed);
    }

    prefetch({ x, y, heading, teleports }: HeldReplica): number {
      return x + y + heading + teleports;
    }

    move(replica: HeldReplica, x: number, y: number, heading: number): void {
      const changed = replica.move(this.view.#context, x, y, heading);
      if (this.view.isHeard && changed) this.view.emit('update', typed(replica), changed);
    }

    leave(replica: HeldReplica, reason: LeaveReason): void {
      replica.markLeft(reason);
      this.view.#objects.delete(replica.id);
      this.view.emit('leave', typed(replica), reason);
    }

    hear(event: Envelope): void {
      this.view.emit('broadcast', readBroadcast(event));
    }
  };
}

/** What an object's props are is the game's word; nothing checks it at run time. */
function typed<Objects>(replica: HeldReplica): Replica<Objects> {
  return replica as unknown as Replica<Objects>;
}
