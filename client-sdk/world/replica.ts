import { EarshotError, show } from '../../base/errors.js';
import type { Engine } from '../../engines/engine.js';
import { EMPTY, revised } from '../../protocol/pubsub/data.js';
import { BOUND } from '../../protocol/pubsub/fields.js';
import type { Data, Seen } from '../../protocol/pubsub/pubsub.js';
import type { LeaveReason } from '../../protocol/pubsub/records.js';
import { WALL } from '../../protocol/pubsub/wall-attribute.js';
import { GENERATION, INPUT, TELEPORTS, TYPE, usersIn } from '../../protocol/world/object-attrs.js';
import { HEADING_STEP, type Units } from '../../protocol/world/units.js';
import { readWall, type Wall } from '../../protocol/world/wall.js';
import { changedKeys, withKeys } from '../pubsub/changed-keys.js';
import type { Thinning } from '../pubsub/interval-estimator.js';
import { IS_HANDLE } from '../pubsub/own-data.js';
import type { ClientScope } from '../pubsub/scope.js';
import type { Attrs } from '../pubsub/state.js';
import type { Track } from '../pubsub/track.js';
import { type CallAddress, callAddressOf } from '../rpc/address.js';
import type { CallOptions } from '../rpc/arguments.js';
import { contentOf, timeoutOf } from '../rpc/arguments.js';
import type { CallRequest } from '../rpc/call-request.js';
import type { Calls } from '../rpc/calls.js';
import { extras, loadExtras } from './extras.js';
import type { PoseLog } from './pose-log.js';
import { predict } from './prediction.js';
import type { Step } from './reconciliation.js';
import type { Changed, DrawnPose, Pose, Prediction, PredictOptions, ReplicaOf, SmoothOptions } from './types.js';

/** `timeMs` is not enumerable, so that the rest can be compared with a pose, or spread into one. */
const drawnAt = (pose: Pose, timeMs: number): DrawnPose =>
  Object.defineProperty(pose as DrawnPose, 'timeMs', { value: timeMs });

export interface OpenView {
  readonly objects: ReadonlyMap<string, unknown>;
  update(options: object): unknown;
  close(): unknown;
}

/** What the views and replicas of one world share. */
export interface ViewContext {
  readonly client: ClientScope;
  readonly engine: Engine;
  readonly units: Units;
  readonly calls: Calls;
  poses: PoseLog | undefined;
  /** The bits of `Uses`. */
  readonly membership: { readonly uses: number };
  readonly open: Set<OpenView>;
}

/** The parts of an object that an update may change, as bits. */
const enum Part {
  Pose = 1,
  Props = 2,
  Tags = 4,
  Owner = 8,
}

/** Every combination, made once, so that a move allocates nothing. */
const CHANGES: readonly Changed[] = Array.from({ length: 16 }, (_, bits) =>
  withKeys(
    {
      pose: (bits & Part.Pose) > 0,
      props: (bits & Part.Props) > 0,
      tags: (bits & Part.Tags) > 0,
      owner: (bits & Part.Owner) > 0,
    },
    [],
  ),
);

/** The class behind `Replica`: another's object, or this node's own, as one view sees it. */
export class HeldReplica implements Omit<ReplicaOf<string, Data>, 'predict'> {
  readonly id: string;
  readonly type: string;
  x = Number.NaN;
  y = Number.NaN;
  z: number | undefined = undefined;
  heading = Number.NaN;
  props: Data = EMPTY;
  tags: Attrs = EMPTY;
  owner: string;
  teleports = 0;
  readonly #context: ViewContext;
  readonly #thinning: Thinning;
  #serial: number;
  /** The attributes that `tags` was taken from. */
  #attrs: Attrs = EMPTY;
  #secrets: Data = EMPTY;
  #private: Data = EMPTY;
  #left: LeaveReason | undefined;
  /** Its last entry in the world's log of poses, until the first `smooth` gives it a track of its own. */
  #logged = -1;
  #track: Track | undefined;

  constructor(context: ViewContext, thinning: Thinning, state: Seen, props: Data) {
    this.#thinning = thinning;
    this.#context = context;
    this.#serial = state.serial;
    this.id = state.key;
    this.type = String(state.attrs[TYPE]);
    this.owner = state.from.nodeId;
    this.#take(state, props);
  }

  /** @internal */
  get [IS_HANDLE](): true {
    return true;
  }

  get boundTo(): string | undefined {
    return this.#attrs[BOUND] as string | undefined;
  }

  get private(): Data {
    return this.#private;
  }

  get wall(): Wall | undefined {
    return readWall(this.#attrs[WALL]);
  }

  get lastInput(): number {
    return Number(this.#secrets[INPUT] ?? 0);
  }

  /** Returns what changed, if anything did. */
  take(state: Seen, props: Data): Changed | undefined {
    const [before, privateBefore] = [this.props, this.#private];
    const bits = this.#take(state, props);
    if (!(bits & Part.Props)) return bits ? CHANGES[bits] : undefined;
    const keys = new Set([...changedKeys(before, props), ...changedKeys(privateBefore, this.#private)]);
    return withKeys(CHANGES[bits], [...keys]);
  }

  /** Returns the bits of `Part` that changed. */
  #take(state: Seen, props: Data): number {
    const context = this.#context;
    const { teleports, z } = this;
    let bits = props !== this.props ? Part.Props : 0;
    this.props = props;
    if (state.attrs !== this.#attrs) {
      const tags = revised(this.tags, usersIn(state.attrs), true);
      if (tags !== this.tags) bits |= Part.Tags;
      this.tags = tags;
      this.teleports = Number(state.attrs[TELEPORTS] ?? 0);
      if (this.owner !== state.from.nodeId) bits |= Part.Owner;
      if (state.attrs[WALL] !== this.#attrs[WALL]) bits |= Part.Pose;
      this.owner = state.from.nodeId;
      this.#serial = state.serial;
      this.#attrs = state.attrs;
      if (state.attrs[GENERATION]) context.calls.journal?.see(this.#address);
    }
    if (state.secrets && state.secrets !== this.#secrets) bits |= this.#takeSecrets(state.secrets);
    this.z = state.z === undefined ? undefined : context.units.fromQuanta(state.z);
    if (this.#place(context, state.x ?? 0, state.y ?? 0, state.heading ?? 0) || z !== this.z) {
      this.#record(context, teleports !== this.teleports);
      bits |= Part.Pose;
    }
    return bits;
  }

  /** Takes a pose as it travels, and returns what changed, if anything did. */
  move(context: ViewContext, quantaX: number, quantaY: number, steps: number): Changed | undefined {
    if (!this.#place(context, quantaX, quantaY, steps)) return undefined;
    this.#record(context, false);
    return CHANGES[Part.Pose];
  }

  smooth(options?: SmoothOptions): DrawnPose {
    const context = this.#context;
    const { client } = context;
    const delayMs = extras?.delayOf(options);
    this.#track ??= this.#newTrack();
    const [track, nowMs] = [this.#track, client.steadyMs()];
    if (!track) return drawnAt(this.#pose(), client.time.toldMs);
    const pose = track.poseAt(nowMs, delayMs);
    if (context.calls.shown && this.boundTo !== client.nodeId)
      context.poses?.noteDrawn(this.id, track.isMoving ? track.drawnMs : undefined, nowMs);
    return drawnAt(pose, track.drawnMs + client.time.shiftMs);
  }

  predict(name: string, step: Step, options: PredictOptions = {}): Prediction<unknown> {
    return predict(this.#context.client, this, name, step, options);
  }

  markLeft(reason: LeaveReason): void {
    this.#left = reason;
    if (this.#track) this.#context.poses?.forget(this.id);
  }

  async call<Result>(name: string, args?: unknown, options: CallOptions = {}): Promise<Result> {
    const { client, calls } = this.#context;
    const timeoutMs = timeoutOf(options);
    const isBehind = (generation: number): boolean => !this.#left && this.#address.generation < generation;
    const request = { ...this.#request(name, args), isBehind };
    if (this.#left === 'destroyed') throw new EarshotError('not-found', `${show(this.id)} has been destroyed`);
    return (await client.clock.awaited(calls.call(request, timeoutMs))) as Result;
  }

  send(name: string, args?: unknown): number {
    return this.#context.calls.send(this.#request(name, args));
  }

  get #address(): CallAddress {
    return callAddressOf(this.owner, this.#serial, (name) => this.#attrs[name]);
  }

  /** An input that changed nothing still counts as a change of pose, since a prediction may have moved. */
  #takeSecrets(secrets: Data): number {
    const [before, { lastInput }] = [this.#private, this];
    this.#secrets = secrets;
    this.#private = revised(before, usersIn(secrets), true);
    return (before === this.#private ? 0 : Part.Props) | (lastInput === this.lastInput ? 0 : Part.Pose);
  }

  #place({ units }: ViewContext, quantaX: number, quantaY: number, steps: number): boolean {
    const x = units.fromQuanta(quantaX);
    const y = units.fromQuanta(quantaY);
    const heading = steps * HEADING_STEP;
    if (x === this.x && y === this.y && heading === this.heading) return false;
    this.x = x;
    this.y = y;
    this.heading = heading;
    return true;
  }

  #record({ client, poses }: ViewContext, isJump: boolean): void {
    if (this.#track) this.#track.add(this.#pose(), client.time.tickMs, client.steadyMs(), isJump);
    else if (poses?.isWanted) this.#logged = poses.add(this.#logged, this, client.time.tickMs, isJump);
  }

  #newTrack(): Track | undefined {
    const context = this.#context;
    const { client } = context;
    if (extras) context.poses ??= new extras.PoseLog();
    else void loadExtras();
    return context.poses?.trackOf(
      this.#logged,
      { pose: this.#pose(), timeMs: client.time.tickMs },
      client,
      this.#thinning,
    );
  }

  #pose(): Pose {
    return { x: this.x, y: this.y, z: this.z, heading: this.heading };
  }

  #request(name: string, args: unknown): CallRequest {
    return { to: this.#address, type: this.type, ...contentOf(name, args, this.#context.client.limits) };
  }
}
