import { connect, EarshotError, type Node, type World } from '../client-sdk/index.js';
import { type EngineChoice, enginesFor } from './engine-choice.js';
import type { Scope } from './scope.js';

export interface Joined {
  readonly node: Node;
  readonly world: World;
}

export interface NodeOptions {
  readonly engine?: EngineChoice;
  readonly tokenOf?: (number: number) => string;
  /** Tells the errors that the run is meant to cause, which do not end it. */
  readonly isExpected?: (error: EarshotError) => boolean;
}

/** The nodes of one run, each on a socket of its own. An error in any of them ends the run. */
export class Nodes {
  /** Connections that were lost, whether or not they came back. */
  dropped = 0;
  readonly #scope: Scope;
  readonly #urls: readonly (string | readonly string[])[];
  readonly #options: NodeOptions;
  readonly #open = new Set<Node>();
  #isClosed = false;

  /** An entry of `urls` may be a list to fail over along. */
  constructor(scope: Scope, urls: readonly (string | readonly string[])[], options: NodeOptions = {}) {
    this.#options = options;
    this.#scope = scope;
    this.#urls = urls;
    scope.onClose(() => this.close());
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all([...this.#open].map((node) => node.close()));
  }

  /** Consecutive numbers go to the brokers in turn. */
  async join(number: number, world?: string): Promise<Joined> {
    const { engine, tokenOf, isExpected } = this.#options;
    const node = await connect(this.#urls[number % this.#urls.length], {
      token: tokenOf?.(number),
      engines: enginesFor(engine),
    });
    if (this.#isClosed) {
      await node.close();
      throw new EarshotError('closed', 'the run is over');
    }
    this.#open.add(node);
    node.on('error', (error) => {
      if (!isExpected?.(error)) this.#scope.stop(new EarshotError('node-failed', `A node failed: ${error.message}`));
    });
    node.on('status', (status) => {
      if (status === 'reconnecting') this.dropped++;
      if (status === 'closed') this.#open.delete(node);
    });
    return { node, world: await node.join(world) };
  }

  /** Resolves once the brokers have all that the nodes sent, and the nodes all that was sent to them before that. */
  async flush(): Promise<void> {
    await Promise.all([...this.#open].map((node) => node.flush()));
  }
}
