// Counts the bytes that a broker writes while a recorded crowd is played through it, on virtual time.
import { invalid } from '../../base/arguments.js';
import type { Master, Node, World } from '../../client-sdk/index.js';
import { STEP_MS } from '../../tooling/bots/load.js';
import { DEFAULT_FPS, numberIn } from '../../tooling/parameters.js';
import { defaultRange } from '../replay/plan.js';
import { readTrace, type Trace } from '../traces/index.js';
import { mode } from '../traces/stats.js';
import { importFrom } from './baseline.js';
import { framingOf, headersOf } from './headers.js';
import { TraceAudit } from './trace-audit.js';
import { VirtualBroker } from './virtual-broker.js';
import { VirtualNodes } from './virtual-nodes.js';

/** A trace, and how it is played. */
export interface TracePlan {
  readonly path: string;
  readonly fps: number;
  readonly tickMs: number;
  readonly range: number;
  readonly people: number;
  readonly rows: number;
  readonly seconds: number;
}

export interface TraceBytes {
  /** Useful updates: those that the trace calls for, and those that were shown. */
  readonly owed: number;
  readonly updates: number;
  readonly corrupt: number;
  /** All frames to all nodes, with their WebSocket framing, but for those that a node gets before it is connected. */
  readonly bytes: number;
  /** The parts of `bytes` that the broker counts as updates, and as enters and leaves. */
  readonly updateBytes: number;
  readonly membershipBytes: number;
  readonly frames: number;
  readonly headerBytes: number;
  /** The frames that `bytes` leaves out. */
  readonly welcomeBytes: number;
}

export const TRACE_PRECISION = 0.01;
/** A node connects this long before its person appears, so that the spawn is on time. */
const LEAD_MS = 100;

/** `FILE@20` gives the frame numbers per second of a file that does not state them. */
export function splitRate(given: string): { path: string; fps: number | undefined } {
  const [, path = given, rate] = /^(.+)@([\d.]+)$/.exec(given) ?? [];
  const fps = rate === undefined ? undefined : numberIn(rate);
  if (fps !== undefined && !(fps > 0))
    throw invalid('--trace', `expected a frame rate above 0 after the @ of ${given}`);
  return { path, fps };
}

/** The tick is by default the time between samples, as under the standard loads, and no longer than theirs. */
export async function planTrace(given: string, tickMs: number | undefined): Promise<TracePlan> {
  const { path, fps: givenFps } = splitRate(given);
  const { frames, bounds, ids, rows, fps: ownFps } = await readTrace(path);
  const fps = givenFps ?? ownFps ?? DEFAULT_FPS;
  const gaps = frames.slice(1).map(({ frame }, at) => frame - frames[at].frame);
  const sampleMs = gaps.length > 0 ? (1000 * mode(gaps)) / fps : STEP_MS;
  return {
    ...{ path, fps, rows, people: ids.length, range: Math.max(TRACE_PRECISION, defaultRange(bounds)) },
    tickMs: tickMs ?? Math.max(1, Math.min(STEP_MS, Math.round(sampleMs))),
    seconds: (frames[frames.length - 1].frame - frames[0].frame) / fps,
  };
}

export async function countTraceBytes(plan: TracePlan, baseline: string | undefined): Promise<TraceBytes> {
  const { path, fps, tickMs, range } = plan;
  const counts = { bytes: 0, frames: 0, headerBytes: 0, welcomeBytes: 0 };
  const connected = new Set<number>();
  const broker = await VirtualBroker.start(baseline, { tickMs, world: { precision: TRACE_PRECISION } }, (sent) => {
    for (const [node, frame] of sent) {
      if (!frame) continue;
      const bytes = framingOf(frame.length) + frame.length;
      if (connected.has(node)) {
        counts.bytes += bytes;
        counts.frames++;
        counts.headerBytes += headersOf(bytes);
      } else counts.welcomeBytes += bytes;
    }
  });
  const nodes = new VirtualNodes((await importFrom(baseline, 'client-sdk/node.js')).Node, broker);
  const audit = new TraceAudit(TRACE_PRECISION, range);
  const people = new Map<string, { node?: Node; world?: World; master?: Master }>();
  const pending: Promise<unknown>[] = [];

  async function connect(id: string): Promise<void> {
    const [number, person] = [people.size, {}];
    people.set(id, person);
    const node = await nodes.connect(number);
    connected.add(number);
    Object.assign(person, { node, world: await node.join() });
  }
  function play(frame: Trace['frames'][number]): void {
    audit.add(frame);
    for (const { id, x, y } of frame.samples) {
      const person = people.get(id);
      if (!person?.world) throw new Error(`the node of ${id} had not connected in ${LEAD_MS} ms`);
      if (person.master) person.master.move({ x, y });
      else {
        person.master = person.world.spawn({ id, type: 'walker', x, y });
        audit.watch(person.world.view({ follow: person.master, range }), id);
      }
    }
  }

  const { frames } = await readTrace(path);
  const timeOf = (frame: number): number => LEAD_MS + Math.round((1000 * (frame - frames[0].frame)) / fps);
  const script: [atMs: number, act: () => unknown][] = [];
  const lastMs = new Map<string, number>();
  for (const frame of frames) {
    const atMs = timeOf(frame.frame);
    for (const { id } of frame.samples) {
      if (!lastMs.has(id)) script.push([atMs - LEAD_MS, () => pending.push(connect(id))]);
      lastMs.set(id, atMs);
    }
    script.push([atMs, () => play(frame)]);
  }
  // A person stays until the tick that carries their last move is over.
  for (const [id, atMs] of lastMs) {
    script.push([atMs + 2 * tickMs, () => pending.push(Promise.resolve(people.get(id)?.node?.close()))]);
  }
  for (const [atMs, act] of script.sort(([a], [b]) => a - b)) {
    await nodes.advanceTo(atMs);
    act();
  }
  await nodes.until(Promise.all(pending));
  const { update, enter, leave } = broker.stats().bytes.toNodes;
  return {
    ...counts,
    updateBytes: update,
    membershipBytes: enter + leave,
    owed: audit.owed,
    updates: audit.useful,
    corrupt: audit.corrupt,
  };
}
