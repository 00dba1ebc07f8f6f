// Shows a player its own moves at once, and gives way smoothly wherever the server decides otherwise.
import type { Replica, WorldMap } from 'earshot';
import { INPUT_MS, type Input, type Objects, type Point, step } from '../authoritative/rules.js';

/** An input that has had no effect for this long was lost, as when a server died with it. */
const LOST_MS = 2000;
/** An error shrinks to a third in this time. */
const FADE_MS = 100;
const NOWHERE: Point = { x: 0, y: 0 };

const minus = (a: Point, b: Point): Point => ({ x: a.x - b.x, y: a.y - b.y });

export class Prediction {
  readonly me: Replica<Objects>;
  readonly #map: WorldMap | undefined;
  #pending: { number: number; input: Input; atMs: number }[] = [];
  /** Where the avatar will be once the server has run every input. */
  #goal: Point;
  #teleports: number;
  /** The last stride is drawn over the time that it stands for. */
  #stride = { by: NOWHERE, atMs: 0 };
  #error = { by: NOWHERE, atMs: 0 };

  constructor(me: Replica<Objects>, map: WorldMap | undefined) {
    this.me = me;
    this.#map = map;
    this.#goal = { x: me.x, y: me.y };
    this.#teleports = me.teleports;
  }

  walk(input: Input, nowMs: number): void {
    this.#reconcile(nowMs);
    this.#pending.push({ number: this.me.send('input', input), input, atMs: nowMs });
    const goal = step(this.#map, this.#goal, input);
    this.#stride = { by: minus(goal, this.#goal), atMs: nowMs };
    this.#goal = goal;
  }

  /** Where to draw the avatar. */
  at(nowMs: number): Point {
    this.#reconcile(nowMs);
    const { by, atMs } = this.#stride;
    const left = Math.max(0, 1 - (nowMs - atMs) / INPUT_MS);
    const error = this.#errorAt(nowMs);
    return { x: this.#goal.x - left * by.x + error.x, y: this.#goal.y - left * by.y + error.y };
  }

  /** Starts from the server's position, and runs again the inputs that it does not include yet. */
  #reconcile(nowMs: number): void {
    const { me } = this;
    this.#pending = this.#pending.filter(({ number, atMs }) => number > me.lastInput && nowMs - atMs < LOST_MS);
    const goal = this.#pending.reduce((from, { input }) => step(this.#map, from, input), { x: me.x, y: me.y } as Point);
    const by = me.teleports === this.#teleports ? minus(this.#errorAt(nowMs), minus(goal, this.#goal)) : NOWHERE;
    this.#error = { by, atMs: nowMs };
    this.#goal = goal;
    this.#teleports = me.teleports;
  }

  #errorAt(nowMs: number): Point {
    const { by, atMs } = this.#error;
    const share = Math.exp(-Math.max(0, nowMs - atMs) / FADE_MS);
    return { x: share * by.x, y: share * by.y };
  }
}
