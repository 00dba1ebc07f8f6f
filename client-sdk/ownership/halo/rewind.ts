// Lag compensation: where this host's masters, and the replicas of its halo, were at each of the last ticks.

import { Recent } from '../../../base/recent.js';
import { unpack } from '../../../protocol/codec/values.js';
import { Up } from '../../../protocol/messages.js';
import type { Call } from '../../../protocol/world/calls.js';
import { MOST_DRAWN_BYTES, readDrawnTimes } from '../../../protocol/world/drawn-times.js';
import { IntervalEstimator } from '../../pubsub/interval-estimator.js';
import { Track } from '../../pubsub/track.js';
import type { Pose } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';

export interface Rewound extends Pose {
  readonly id: string;
  readonly teleports: number;
}

interface Past {
  readonly track: Track;
  /** The master or replica whose poses it gets. The track goes on when the object changes owner. */
  source: Rewound;
  last: Pose;
  teleports: number;
  /** Known only where it was spawned. */
  spawnedMs?: number;
  /** How far it has gone in the period of that number. */
  period: number;
  travel: number;
}

type Moves = Map<Past, { readonly pose: Pose; readonly isJump: boolean }>;

const POSE_KEYS: readonly (string | symbol)[] = ['x', 'y', 'z', 'heading'];
/** Beyond `rewindMs`, for a move that waits for its tick. */
const SLACK_MS = 1000;

/** For handlers that look back after an `await`. */
const KEPT_CALLS = 256;

const poseOf = ({ x, y, z, heading }: Pose): Pose => ({ x, y, z, heading });

/**
 * A player draws each pose at the time of the tick that brought it, and so does this. A replica comes with that time. For
 * the node's own moves the broker is asked, in the frame that has them, which tick will carry them.
 */
export class Rewind {
  readonly rewindMs: number;
  readonly #env: OwnershipEnv;
  readonly #pasts = new Map<string, Past>();
  /** By the `sawMs` of each recent call that has any: the objects that its caller drew at other moments. */
  readonly #drawnTimes = new Recent<number, Uint8Array>(KEPT_CALLS);
  /** The moves of this turn. */
  #moves: Moves | undefined;
  /** The furthest that any object has gone in the present period and in the last, which bounds a search. */
  #period = 0;
  #travels = [0, 0];

  constructor(env: OwnershipEnv, rewindMs: number) {
    this.#env = env;
    this.rewindMs = rewindMs;
  }

  /** No object is further than this from where it was `rewindMs` ago. */
  get mostTravel(): number {
    this.#beginPeriod();
    return this.#travels[0] + this.#travels[1];
  }

  /** The time of the tick that will carry what has been written. Asking also makes callers say what moment they see. */
  async stamp(): Promise<number> {
    const { client, world } = this.#env;
    return unpack(await client.request(Up.Stamp, (out) => out.text(world))) as number;
  }

  /** A moment that a caller claims, or a game asks for, held to the last `rewindMs`. */
  clamp(timeMs: number | undefined): number {
    const nowMs = this.#env.client.now();
    return timeMs === undefined ? nowMs : Math.min(nowMs, Math.max(nowMs - this.rewindMs, timeMs));
  }

  sawMsOf({ sawMs: claimedMs, drawnTimes }: Call): number {
    const sawMs = this.clamp(claimedMs);
    if (drawnTimes) this.#drawnTimes.set(sawMs, drawnTimes.slice(0, MOST_DRAWN_BYTES));
    else this.#drawnTimes.delete(sawMs);
    return sawMs;
  }

  /** Those that existed at the moment, as they were then. For a caller's `sawMs`, each is as that caller drew it. */
  allAt<T extends Rewound>(objects: readonly T[], atMs: number): T[] {
    const drawnTimes = this.#drawnTimes.get(atMs);
    const offMsOf = drawnTimes && readDrawnTimes(drawnTimes);
    return objects.flatMap((object) => {
      const timeMs = this.clamp(atMs + (offMsOf?.(object.id) ?? 0));
      return timeMs < (this.#pasts.get(object.id)?.spawnedMs ?? 0) ? [] : [this.#asAt(object, timeMs)];
    });
  }

  /** A master has come or has moved. */
  written(master: Rewound, isSpawned = false): void {
    const { client } = this.#env;
    const [past, move] = this.#note(master);
    if (isSpawned) past.spawnedMs = client.now();
    if (!this.#moves) {
      const moves: Moves = new Map();
      this.#moves = moves;
      const record = (tickMs: number): void => {
        for (const [{ track }, { pose, isJump }] of moves) track.put(pose, tickMs - client.time.shiftMs, isJump);
      };
      this.stamp().then(record, () => {});
      // After the frame has gone, which was due first.
      client.clock.defer(() => {
        this.#moves = undefined;
      });
    }
    this.#moves.set(past, { pose: move.pose, isJump: move.isJump || this.#moves.get(past)?.isJump === true });
  }

  /** A replica has come or has changed in this frame. */
  received(replica: Rewound): void {
    const [{ track }, { pose, isJump }] = this.#note(replica);
    track.put(pose, this.#env.client.time.tickMs, isJump);
  }

  /** One that `mayGoOn` at another owner is kept for a moment, until its next copy comes. */
  ended(object: Rewound, mayGoOn: boolean): void {
    const forget = (): unknown => this.#pasts.get(object.id)?.source === object && this.#pasts.delete(object.id);
    if (mayGoOn) this.#env.timers.after(SLACK_MS, forget);
    else forget();
  }

  /** The object, but for its pose, which is that of the moment. One that has not moved since is given as itself. */
  #asAt<T extends Rewound>(object: T, timeMs: number): T {
    const { client } = this.#env;
    const pose = timeMs < client.now() ? this.#pasts.get(object.id)?.track.at(timeMs - client.time.shiftMs) : undefined;
    if (!pose || POSE_KEYS.every((key) => pose[key as keyof Pose] === object[key as keyof Pose])) return object;
    return new Proxy(object, {
      get(target, key) {
        const value = POSE_KEYS.includes(key) ? pose[key as keyof Pose] : Reflect.get(target, key);
        return typeof value === 'function' ? value.bind(target) : value;
      },
      set: (target, key, value) => Reflect.set(target, key, value),
    });
  }

  #note(object: Rewound): [Past, { pose: Pose; isJump: boolean }] {
    const [pose, { id, teleports }] = [poseOf(object), object];
    const past = this.#pasts.get(id) ?? this.#begin(object, pose);
    const isJump = teleports !== past.teleports;
    this.#beginPeriod();
    const travel = Math.max(Math.abs(pose.x - past.last.x), Math.abs(pose.y - past.last.y));
    past.travel = travel + (past.period === this.#period ? past.travel : 0);
    this.#travels[0] = Math.max(this.#travels[0], past.travel);
    past.source = object;
    past.last = pose;
    past.teleports = teleports;
    past.period = this.#period;
    return [past, { pose, isJump }];
  }

  #begin(source: Rewound, pose: Pose): Past {
    const { tickMs, time } = this.#env.client;
    const kept = Math.ceil((this.rewindMs + SLACK_MS) / tickMs);
    const track = new Track(pose, time.tickMs, new IntervalEstimator(tickMs, {}), kept);
    const past = { track, source, last: pose, teleports: source.teleports, period: this.#period, travel: 0 };
    this.#pasts.set(source.id, past);
    return past;
  }

  #beginPeriod(): void {
    const period = Math.floor(this.#env.client.clock.now() / (this.rewindMs + SLACK_MS));
    if (period !== this.#period) this.#travels = [0, period === this.#period + 1 ? this.#travels[0] : 0];
    this.#period = period;
  }
}
