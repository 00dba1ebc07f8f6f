import type { ForwardedMessage, ForwardOwner, OpenForward } from '../transports/forward.js';
import type { Process } from './process.js';

/** Each way between a broker and the server. */
const DELAY_MS = 1;

/** One simulated broker's connections to the `forward` servers of its fences. */
export class SimForward {
  readonly #process: Process;
  readonly #receive: (message: ForwardedMessage) => void;
  readonly #owners = new Set<ForwardOwner>();
  #isUp = true;

  constructor(process: Process, receive: (message: ForwardedMessage) => void) {
    this.#process = process;
    this.#receive = receive;
  }

  readonly open: OpenForward = async (_, owner) => {
    this.#owners.add(owner);
    owner.status(this.#isUp);
    return {
      send: async (messages) => {
        await this.#travel();
        for (const message of messages) this.#receive(message);
        await this.#travel();
      },
      close: async () => void this.#owners.delete(owner),
    };
  };

  /** @internal */
  setUp(isUp: boolean): void {
    this.#isUp = isUp;
    for (const owner of this.#owners) this.#process.run(() => owner.status(isUp));
  }

  #travel(): Promise<void> {
    return new Promise((resolve, reject) =>
      this.#process.after(DELAY_MS, () => (this.#isUp ? resolve() : reject(new Error('the server is away')))),
    );
  }
}
