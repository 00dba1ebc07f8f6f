import type { Clock } from '../../base/clock.js';
import { EarshotError } from '../../base/errors.js';
import type { Node } from '../../client-sdk/node.js';
import { nextTurn, Timeline } from '../../testing/timeline.js';
import type { ConnectionListener, Dial } from '../../transports/connection.js';
import { advanceUntil } from '../loads/advance-until.js';
import { virtualClock } from '../loads/virtual-clock.js';

/** A frame for the node with this number, or with no frame, the end of its connection. */
export type Delivery = readonly [node: number, frame: Uint8Array | undefined];

/** What the nodes are connected to: a broker, or a recording of one. */
export interface FarEnd {
  open(node: number): void;
  /** With no frame, the node has closed its connection. */
  send(node: number, frame: Uint8Array | undefined): void;
  /** Lets time pass, and resolves with all that was sent to the nodes meanwhile. */
  advance(ms: number): Promise<readonly Delivery[]>;
}

/** Time passes in steps of this length, and frames arrive at the end of each. */
const GRAIN_MS = 5;
const PATIENCE_MS = 30_000;

/** Nodes of any build's SDK on virtual time. The same calls and the same frames always give the same run. */
export class VirtualNodes {
  now = 0;
  /** The CPU time that the nodes have spent on their frames, with the listeners and tasks that those set off. */
  readingSeconds = 0;
  readonly #sdk: Pick<typeof Node, 'open'>;
  readonly #farEnd: FarEnd;
  readonly #timeline = new Timeline();
  readonly #clock: Clock = virtualClock(this.#timeline, () => this.now);
  readonly #listeners: (ConnectionListener | undefined)[] = [];
  #failure: Error | undefined;

  constructor(sdk: Pick<typeof Node, 'open'>, farEnd: FarEnd) {
    this.#sdk = sdk;
    this.#farEnd = farEnd;
  }

  /** It needs time to pass. Each node must have a number of its own. */
  async connect(number: number): Promise<Node> {
    const farEnd = this.#farEnd;
    const dial: Dial = (listener) => {
      this.#listeners[number] = listener;
      farEnd.open(number);
      this.#clock.defer(() => listener.opened());
      const close = (): void => {
        farEnd.send(number, undefined);
        this.#clock.defer(() => this.#deliver([number, undefined]));
      };
      function send(frame: Uint8Array): number {
        farEnd.send(number, frame);
        return frame.length;
      }
      return { send, bufferedBytes: 0, close, abort: close };
    };
    const node = await this.#sdk.open([dial], this.#clock);
    node.on('error', ({ message }) => this.#fail(message));
    node.on('status', (status, reason) => status === 'reconnecting' && this.#fail(reason));
    return node;
  }

  /** Throws if any node has failed, or lost its connection. */
  async advanceTo(timeMs: number): Promise<void> {
    while (this.now < timeMs) {
      this.#runTasks();
      const deliveries = await this.#farEnd.advance(GRAIN_MS);
      this.now += GRAIN_MS;
      this.#runTasks();
      const before = process.cpuUsage();
      for (const delivery of deliveries) {
        this.#deliver(delivery);
        this.#runTasks();
      }
      await nextTurn();
      const { user, system } = process.cpuUsage(before);
      if (deliveries.length > 0) this.readingSeconds += (user + system) / 1e6;
      if (this.#failure) throw this.#failure;
    }
  }

  /** Lets time pass until the promise settles. */
  until<T>(promise: Promise<T>): Promise<T> {
    const limit = this.now + PATIENCE_MS;
    return advanceUntil(promise, () => {
      if (this.now > limit) this.#fail(`it had no answer in ${PATIENCE_MS} ms of virtual time`);
      return this.advanceTo(this.now + GRAIN_MS);
    });
  }

  #deliver([number, frame]: Delivery): void {
    const listener = this.#listeners[number];
    if (frame) listener?.frame(frame);
    else {
      this.#listeners[number] = undefined;
      listener?.closed('the connection closed');
    }
  }

  #runTasks(): void {
    while (this.#timeline.nextAt <= this.now) this.#timeline.step();
  }

  #fail(problem: string): void {
    this.#failure ??= new EarshotError('node-failed', `A node failed: ${problem}`);
  }
}
