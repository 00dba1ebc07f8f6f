// A watch, as a node sends it to its broker.
import type { Reader, Writer } from '../codec/bytes.js';
import { malformed } from '../codec/malformed.js';
import { readList, readNumber, readText, writeScalar } from '../codec/scalars.js';
import type { Limits } from '../limits.js';
import { type Condition, readFilter, writeFilter } from './filter.js';
import { type Pace, readAmount, readPace, readShown, type Shown, writePace, writeShown } from './pace.js';

export interface TileList {
  readonly ids: readonly number[];
  /** A held state that is on none of them stays while it is this near to the focus, and not hidden. */
  readonly keepRange: number;
}

/** Which states a watch holds. With `range` it has a focus: the state it follows, or else the point `x`, `y`. */
export interface WatchSpec {
  readonly topic: string;
  readonly filter: readonly Condition[];
  /** The attributes that are the watch's x and y. Without them, brokers go by the filter's ranges. */
  readonly axes?: readonly [string, string];
  /** A key to centre on. Without `range`, the watch holds that state alone. */
  readonly follow?: string;
  readonly x?: number;
  readonly y?: number;
  readonly range?: number;
  /** With both `follow` and a point: the centre stays at the point while the followed state is this near to it. */
  readonly slack?: number;
  readonly isCircle?: boolean;
  /** How far past the edge a held state may go before it leaves. */
  readonly margin?: number;
  /** The only keys of the data to send. */
  readonly props?: readonly string[];
  /** Events on the topic reach the watch too, when their `x` and `y` lie in its area. */
  readonly hears?: boolean;
  /** In a world of the tile engine, only states on these tiles enter. */
  readonly tiles?: TileList;
  /** Only this many of the nearest. */
  readonly maxItems?: number;
  readonly pace?: Pace;
  readonly shown?: Shown;
  /** In a world: walls and doors hide nothing. */
  readonly throughWalls?: boolean;
  /** It is empty while the state that it follows is gone. */
  readonly endsWithTarget?: boolean;
  /** In a world: only states whose `z` is within so much of the followed state's, or else of this `z`. None counts as 0. */
  readonly height?: number;
  readonly z?: number;
  /**
   * The axes are longitude and latitude on a sphere, and all lengths are in metres. It has the watch's shape, which only
   * `globe-shape.ts` writes and reads, so that a page need not load that.
   */
  readonly globe?: Uint8Array;
  /** In place of all the above: other nodes' states within this range of any of this node's own, walls or not. */
  readonly halo?: number;
}

const enum Flag {
  Axes = 1,
  Follow = 2,
  Circle = 4,
  Props = 8,
  Hears = 16,
  Tiles = 32,
  MaxItems = 64,
  Pace = 128,
  Shown = 256,
  Halo = 512,
  ThroughWalls = 1024,
  EndsWithTarget = 2048,
  Height = 4096,
  Globe = 8192,
}

export function writeWatchSpec(writer: Writer, spec: WatchSpec): Writer {
  const { axes, follow, props, tiles, maxItems, pace, shown } = spec;
  const bounds = (maxItems === undefined ? 0 : Flag.MaxItems) | (pace ? Flag.Pace : 0) | (shown ? Flag.Shown : 0);
  const parts =
    (axes ? Flag.Axes : 0) |
    (follow === undefined ? 0 : Flag.Follow) |
    (props ? Flag.Props : 0) |
    (tiles ? Flag.Tiles : 0) |
    (spec.halo === undefined ? 0 : Flag.Halo) |
    (spec.globe ? Flag.Globe : 0) |
    (spec.throughWalls ? Flag.ThroughWalls : 0) |
    (spec.endsWithTarget ? Flag.EndsWithTarget : 0) |
    ((spec.height ?? spec.z) === undefined ? 0 : Flag.Height);
  writer.uint(parts | bounds | (spec.isCircle ? Flag.Circle : 0) | (spec.hears ? Flag.Hears : 0)).text(spec.topic);
  writeFilter(writer, spec.filter);
  if (axes) writer.text(axes[0]).text(axes[1]);
  if (follow !== undefined) writer.text(follow);
  for (const value of [spec.x, spec.y, spec.range, spec.slack, spec.margin]) writeScalar(writer, value);
  if (props) writer.uint(props.length);
  for (const name of props ?? []) writer.text(name);
  if (tiles) writer.float(tiles.keepRange).uint(tiles.ids.length);
  for (const id of tiles?.ids ?? []) writeScalar(writer, id);
  if (maxItems !== undefined) writer.uint(maxItems);
  if (pace) writePace(writer, pace);
  if (shown) writeShown(writer, shown);
  if (spec.halo !== undefined) writeScalar(writer, spec.halo);
  if (parts & Flag.Height) for (const value of [spec.height, spec.z]) writeScalar(writer, value);
  return spec.globe ? writer.blob(spec.globe) : writer;
}

export function readWatchSpec(reader: Reader, limits: Limits): WatchSpec {
  const text = (): string => readText(reader, limits);
  const distance = (): number | undefined => readAmount(reader, limits);
  const flags = reader.uint();
  if (flags >= 2 * Flag.Globe) throw malformed('a watch has unknown options');
  const spec: WatchSpec = {
    topic: text(),
    filter: readFilter(reader, limits),
    axes: flags & Flag.Axes ? [text(), text()] : undefined,
    follow: flags & Flag.Follow ? text() : undefined,
    x: readNumber(reader, limits),
    y: readNumber(reader, limits),
    range: distance(),
    slack: distance(),
    margin: distance(),
    props: flags & Flag.Props ? readList(reader, limits, 'maxProps', text) : undefined,
    // A tile takes a byte at least, so the size of a message bounds their count.
    tiles:
      flags & Flag.Tiles
        ? {
            keepRange: reader.float(),
            ids: readList(reader, limits, 'maxDataBytes', () => readNumber(reader, limits) ?? -1),
          }
        : undefined,
    maxItems: flags & Flag.MaxItems ? reader.uint() : undefined,
    pace: flags & Flag.Pace ? readPace(reader, limits) : undefined,
    shown: flags & Flag.Shown ? readShown(reader, limits) : undefined,
    halo: flags & Flag.Halo ? (distance() ?? 0) : undefined,
    height: flags & Flag.Height ? distance() : undefined,
    z: flags & Flag.Height ? readNumber(reader, limits) : undefined,
    // A copy, since a view would keep its whole frame.
    globe: flags & Flag.Globe ? new Uint8Array(reader.blob()) : undefined,
    throughWalls: (flags & Flag.ThroughWalls) !== 0,
    endsWithTarget: (flags & Flag.EndsWithTarget) !== 0,
    isCircle: (flags & Flag.Circle) !== 0,
    hears: (flags & Flag.Hears) !== 0,
  };
  const hasPoint = spec.x !== undefined && spec.y !== undefined;
  if (spec.range !== undefined && !(spec.axes && (hasPoint || spec.follow !== undefined))) {
    throw malformed('a range has no axes or no centre');
  }
  return spec;
}
