// Vectors of records: frames of one connection, written with the encoder that brokers and nodes use.

import { expect } from 'vitest';
import { pack } from '../../protocol/codec/values.js';
import { Down, Up } from '../../protocol/messages.js';
import { writeClaimOptions } from '../../protocol/pubsub/claim-options.js';
import { shortened } from '../../protocol/pubsub/diff.js';
import { Audience, attrField, dataField, type Field } from '../../protocol/pubsub/fields.js';
import { writePublisher } from '../../protocol/pubsub/publishers.js';
import { FrameWriter, Kind, markSameAttrs, Other, writeWhole } from '../../protocol/pubsub/records.js';
import { Predictor } from '../../protocol/pubsub/steps.js';
import type { Json } from '../../tooling/conform/judging.js';
import { Decoder } from './decode.js';

const TICK_MS = 50;
const NONE = Number.NaN;
const SERVER = { nodeId: 'mD3x0Qk7c1Wv-9_Z', user: undefined };

class Run {
  readonly frames: object[] = [];
  readonly out = new FrameWriter();
  readonly predictor = new Predictor();
  readonly #poses: number[][] = [];
  readonly #decoder: Decoder;
  #last: Json;

  constructor(isFromNode: boolean) {
    this.#decoder = new Decoder(isFromNode, TICK_MS);
  }

  /** With no `ms`, a Tick goes without its op. */
  frame(ms: number | undefined, write: () => unknown): void {
    const { out } = this;
    const { isFromNode } = this.#decoder;
    out.reset();
    if (isFromNode) out.byte(Up.States);
    else if (ms !== undefined) out.byte(Down.Tick).uint(ms);
    this.predictor.timeMs += ms ?? TICK_MS;
    write();
    const hex = (isFromNode ? out.endRecords() : out).copy();
    const [{ value }] = this.#decoder.read(hex);
    const { states } = this.#decoder;
    for (const { slot, x = NONE, y = NONE, heading = NONE, z = NONE } of states)
      expect([x, y, heading, z]).toEqual(this.#poses[slot]);
    this.frames.push({ hex, value, ...(!isFromNode && { states }) });
  }

  open(
    slot: number,
    pose: number[],
    fields: Field[] = [],
    { from = SERVER as Json, hasSameAttrs = false, claim = {} } = {},
  ) {
    const { out } = this;
    out.other(slot, Other.Open);
    if (this.#decoder.isFromNode)
      writeClaimOptions(
        out
          .text('vans')
          .text(`k${slot}`)
          .uint(slot + 1),
        false,
        claim,
      );
    else {
      writePublisher(out.text(`k${slot}`), from, this.#last);
      out.uint(slot + 1);
    }
    const start = out.length;
    writeWhole(out, pose, 0, fields);
    if (hasSameAttrs) markSameAttrs(out, start);
    [this.#last, this.#poses[slot]] = [from, pose];
    this.predictor.open(slot);
  }

  set(slot: number, pose: number[], fields: Field[] = []): void {
    this.out.delta(slot, this.predictor, pose, this.#poses[slot], fields);
    this.#poses[slot] = pose;
  }

  step(slot: number, ...step: number[]): void {
    this.set(
      slot,
      this.#poses[slot].map((value, at) => value + (step[at] ?? 0)),
    );
  }
}

const prop = (name: string, value: unknown, audience?: number) => dataField(name, pack(value), audience);
const items = (special: string) => Array.from({ length: 60 }, (_, at) => (at === 30 ? special : `item ${at}`));

function moves(run: Run) {
  run.frame(0, () => run.open(0, [3, -2, 0, 0]));
  const steps = [
    [1, 0],
    [1, 0],
    [3, -2],
    [300, 5],
    [1, 1, 40],
    [1, 1, 41],
    [1, 1, 0, -7],
    [1, 1],
    [32_767, 0],
    [-32_767, 0],
  ];
  for (const [at, step] of steps.entries()) run.frame(at === 1 ? undefined : TICK_MS + at, () => run.step(0, ...step));
}

function changes(run: Run) {
  const pose = [40_000, 0, NONE, NONE];
  run.frame(0, () => run.open(0, [0, 0, NONE, NONE], [attrField('team', 'red'), prop('items', items('a stick'))]));
  run.frame(TICK_MS, () => run.set(0, pose));
  run.frame(TICK_MS, () => run.set(0, pose, [attrField('team', undefined), attrField('level', 2), prop('hp', null)]));
  for (const [last, next] of [
    ['a stick', 'a sword'],
    ['a sword', 'an axe'],
  ])
    run.frame(TICK_MS, () => run.set(0, pose, [shortened(prop('items', items(next)), pack(items(last)))]));
  run.frame(TICK_MS, () => run.set(0, [0.5, NONE, NONE, 7], [prop('items', undefined)]));
  run.frame(TICK_MS, () => writeWhole(run.out.head(0, Kind.Change), [0.5, NONE, NONE, 7], 0, [prop('hp', 1)]));
}

const RUNS: [name: string, kind: 'Tick' | 'States', write: (run: Run) => void][] = [
  ['moves, turns, and steps that wrap', 'Tick', moves],
  ['changes and patches', 'Tick', changes],
  [
    'gaps between slots',
    'Tick',
    (run) => {
      run.frame(0, () => {
        for (let slot = 0; slot < 20; slot++) run.open(slot, [slot, 0, 0, NONE]);
      });
      run.frame(TICK_MS, () => [1, 2, 19].map((slot) => run.step(slot, 1, -1)));
      run.frame(TICK_MS, () => [3, 18, 0].map((slot) => run.step(slot, 9, 9)));
    },
  ],
  [
    'scaled steps',
    'Tick',
    (run) => {
      const scale = (ms: number) => {
        run.out.other(0, Other.Scale).uint(ms);
        run.predictor.scale(0, ms);
      };
      run.frame(0, () => run.open(0, [0, 0, 0, NONE]));
      run.frame(100, () => [run.step(0, 10, -5, 3), scale(100)]);
      run.frame(150, () => run.step(0, 15, -8, 5));
      run.frame(30, () => run.out.endRecords());
      run.frame(20, () => run.step(0, 5, -3, 2));
      run.frame(200, () => [scale(0), run.step(0, 5, -3, 2)]);
    },
  ],
  [
    'publishers, and the life of a slot',
    'Tick',
    (run) => {
      const [{ out }, pose] = [run, [1, 2, NONE, NONE]];
      run.frame(0, () => {
        run.open(0, pose, [attrField('type', 'rat')]);
        run.open(1, pose, [prop('hp', 9)], { hasSameAttrs: true });
        run.open(2, pose, [prop('#gold', 5, Audience.Bound)], { from: { ...SERVER, user: 'Zoë' } });
        run.open(3, pose, [], { from: { nodeId: 'a device', user: undefined } });
        out.other(3, Other.Incarnation).uint(2).other(0, Other.Join).uint(1).other(0, Other.Join).uint(2);
      });
      run.frame(TICK_MS, () => out.other(0, Other.Part).reason('out-of-view').uint(2));
      run.frame(TICK_MS, () => [
        run.step(0, 4, 4),
        out.other(0, Other.Last),
        out.other(0, Other.Skippable).blob(pack(1)),
      ]);
      run.frame(0, () => out.other(0, Other.Part).reason('destroyed').uint(1).other(0, Other.Drop).reason('destroyed'));
      run.frame(TICK_MS, () => [run.open(0, pose), run.step(0, 1, 1)]);
    },
  ],
  ["a node's moves", 'States', moves],
  ["a node's changes and patches", 'States', changes],
  [
    'claim options, and a delete',
    'States',
    (run) => {
      const claims = [{ isTakeover: true }, { transferTokens: ['one', 'two'] }, { token: 'one', isTokenSpent: true }];
      run.frame(0, () => claims.map((claim, slot) => run.open(slot, [NONE, NONE, NONE, NONE], [], { claim })));
      run.frame(0, () => run.out.other(1, Other.Drop).reason('destroyed'));
    },
  ],
];

export const records = () =>
  RUNS.map(([name, kind, write]) => {
    const run = new Run(kind === 'States');
    write(run);
    return { name, kind, ...(kind === 'Tick' && { tickMs: TICK_MS }), frames: run.frames };
  });
