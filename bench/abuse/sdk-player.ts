import { setTimeout as sleep } from 'node:timers/promises';
import { connect, EarshotError, type Node, type World } from '../../client-sdk/index.js';
import type { Abuser, AttackTally } from './abuser.js';

const STEP_MS = 50;

function unlessExpected(error: unknown): void {
  const isExpected = error instanceof EarshotError && ['limit-exceeded', 'closed'].includes(error.code);
  if (!isExpected) throw error;
}

/** An abuser with the SDK as it is, who asks for all that it can get and carries on at each refusal. */
export class SdkPlayer {
  readonly node: Node;
  readonly world: World;
  readonly #tally: AttackTally;

  private constructor(node: Node, world: World, tally: AttackTally) {
    this.node = node;
    this.world = world;
    this.#tally = tally;
  }

  /** Whatever it does with one node, the broker must not close it. With `mayLose`, it may. */
  static async join({ url, token, tally }: Abuser, mayLose = false): Promise<SdkPlayer> {
    const node = await connect(url, { token });
    node.on('error', () => {});
    node.on('status', (status) => {
      if (status === 'connected') return;
      tally.ended++;
      if (!mayLose) tally.mishandled++;
    });
    return new SdkPlayer(node, await node.join(), tally);
  }

  /** Makes the call `most` times, or until a limit stops it, and returns what it made. `bytes` is the size of each. */
  upTo<T>(most: number, call: (at: number) => T, bytes = 0): T[] {
    const made: T[] = [];
    try {
      while (made.length < most) {
        const result = call(made.length);
        made.push(result);
        const pending = result instanceof Promise ? result : (result as { ready?: Promise<unknown> })?.ready;
        pending?.catch(() => {});
      }
    } catch (error) {
      unlessExpected(error);
    }
    this.#tally.frames += made.length;
    this.#tally.bytes += made.length * bytes;
    return made;
  }

  /** Runs `step` twenty times a second, for as long as the node lasts. */
  async play(step: (number: number) => void): Promise<void> {
    for (let number = 0; this.node.status !== 'closed'; await sleep(STEP_MS)) {
      try {
        step(number++);
      } catch (error) {
        unlessExpected(error);
      }
    }
  }
}
