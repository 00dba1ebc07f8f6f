// What a broker sends a player who joins a world, opens one view, and sees a crowd walk. Both SDKs number their requests alike.
import { pack } from '../../protocol/codec/pack.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { Down } from '../../protocol/messages.js';
import { attrField, dataField } from '../../protocol/pubsub/fields.js';
import { writePublisher } from '../../protocol/pubsub/publishers.js';
import { FrameWriter, Other, writeWhole } from '../../protocol/pubsub/records.js';
import { Predictor } from '../../protocol/pubsub/steps.js';

const [JOIN, CALLS, VIEW] = [1, 2, 3];
const TICK_MS = 50;
const SERVER = { nodeId: 'server0123456789', user: undefined };

export interface Frames {
  /** The answers to the hello, the join, the subscription to calls, and the view. */
  readonly setup: readonly Uint8Array[];
  /** Ticks in which every object moves. */
  readonly moves: readonly Uint8Array[];
  /** Of x + 3y over all objects at the end, in hundredths. */
  readonly sum: number;
}

export const inHex = (frames: readonly Uint8Array[]): string[] =>
  frames.map((frame) => Buffer.from(frame).toString('hex'));

/** Each object walks straight, with the jitter of rounding, and turns every few seconds. */
export function crowdFrames(objects: number, ticks: number): Frames {
  const [predictor, out] = [new Predictor(), new FrameWriter()];
  const welcome = { nodeId: 'player0123456789', session: 's', lastSeq: 0, timeMs: 0, tickMs: TICK_MS, graceMs: 5000 };
  const setup = [
    out
      .reset()
      .byte(Down.Welcome)
      .blob(pack({ ...welcome, limits: DEFAULT_LIMITS, thins: false }))
      .copy(),
    out
      .reset()
      .byte(Down.Reply)
      .uint(JOIN)
      .blob(pack([{ engine: 'cached', precision: 0.01 }, false, 0, null, 0]))
      .copy(),
    out.reset().byte(Down.Ready).uint(CALLS).uint(1).copy(),
  ];
  const walkers = Array.from({ length: objects }, (_, slot) => ({
    slot,
    x: slot,
    y: 0,
    heading: slot,
    sent: [slot, 0, 0, Number.NaN],
  }));
  out.reset().byte(Down.Tick).uint(TICK_MS);
  for (const { slot, sent } of walkers) {
    writePublisher(out.other(slot, Other.Open).text(`walker ${slot}`), SERVER, slot > 0 ? SERVER : undefined);
    writeWhole(out.uint(slot + 1), sent, 0, [attrField('type', 'walker'), dataField('hp', pack(100))]);
    out.other(slot, Other.Join).uint(VIEW);
    predictor.open(slot);
  }
  setup.push(out.endRecords().byte(Down.Ready).uint(VIEW).uint(1).copy());

  const moves = Array.from({ length: ticks }, (_, tick) => {
    out.reset().byte(Down.Tick).uint(TICK_MS);
    for (const walker of walkers) {
      if ((tick + walker.slot) % (40 + (walker.slot % 40)) === 0) walker.heading += 1 + (tick % 3);
      walker.x += 25 * Math.cos(walker.heading);
      walker.y += 25 * Math.sin(walker.heading);
      const pose = [Math.round(walker.x), Math.round(walker.y), Math.round(652 * walker.heading) % 4096, Number.NaN];
      out.delta(walker.slot, predictor, pose, walker.sent, []);
      walker.sent = pose;
    }
    return out.endRecords().copy();
  });
  return { setup, moves, sum: walkers.reduce((sum, { sent: [x, y] }) => sum + x + 3 * y, 0) };
}
