// An HTTP client for the simulation.
import { onTestFinished } from 'vitest';
import type { ApiResponse } from '../../http-api/contracts.js';
import { createSim, type SimOptions } from '../../testing/index.js';
import type { RestartableBroker } from '../../testing/sim-broker.js';
import { Answer, bytesOf, headersOf, type Sending } from './described.js';

/** What a socket takes from a reader that has stopped. */
const SOCKET_BYTES = 32 << 10;

export interface SimSending extends Sending {
  broker?: number;
  source?: string;
}

class SimAnswer extends Answer {
  /** Written, but not read. */
  waiting: Uint8Array[] | undefined;
  #isEnding = false;
  #drained = () => {};
  #closers: (() => void)[] | undefined = [];

  readonly response: ApiResponse = {
    start: (status, headers) => this.start(status, headers),
    write: (bytes) => {
      if (this.outcome !== 'open') return true;
      if (this.waiting) this.waiting.push(bytes);
      else this.take(bytes);
      return this.waitingBytes < SOCKET_BYTES;
    },
    end: () => {
      this.#isEnding = true;
      if (this.waiting || this.outcome !== 'open') return;
      this.end();
      this.hangUp();
    },
    abort: () => this.hangUp(),
    onDrain: (listener) => {
      this.#drained = listener;
    },
    onClose: (listener) => void (this.#closers ? this.#closers.push(listener) : listener()),
  };

  get waitingBytes(): number {
    return (this.waiting ?? []).reduce((sum, { length }) => sum + length, 0);
  }

  stall(): void {
    this.waiting ??= [];
  }

  resume(): void {
    for (const bytes of this.waiting ?? []) this.take(bytes);
    this.waiting = undefined;
    if (this.#isEnding) this.response.end();
    else this.#drained();
  }

  hangUp(): void {
    const closers = this.#closers ?? [];
    this.#closers = undefined;
    if (this.outcome === 'open') this.outcome = 'aborted';
    for (const close of closers) close();
  }
}

export async function httpSim(options: SimOptions = {}) {
  const sim = createSim({ http: true, ...options });
  onTestFinished(() => sim.close());
  await sim.advance(options.brokers > 1 ? 1000 : 1);

  /** Sends a request, and lets no time pass. */
  function send(method: string, target: string, sending: SimSending = {}): SimAnswer {
    const [answer, headers, body] = [new SimAnswer(method, target), headersOf(sending), bytesOf(sending.body)];
    const request = {
      ...{ method, target, source: sending.source },
      header: (name: string) => headers[name],
      body: async (maxBytes: number) => (body.length > maxBytes ? undefined : body),
    };
    if (!(sim.brokers[sending.broker ?? 0] as RestartableBroker).request(request, answer.response)) answer.hangUp();
    return answer;
  }

  /** Waits for the whole answer, or for a stream to be ready. */
  async function ask(...request: Parameters<typeof send>): Promise<SimAnswer> {
    const answer = send(...request);
    for (let ms = 0; answer.outcome === 'open' && !answer.names.includes('ready'); ms += 5) {
      if (ms > 20_000) throw new Error(`no answer to ${request[0]} ${request[1]}`);
      await sim.advance(5);
    }
    return answer;
  }

  /** The attributes of a topic's states, by key. */
  async function list(topic: string, sending?: SimSending) {
    const { body } = await ask('GET', `/v1/states/${encodeURIComponent(topic)}`, sending);
    return Object.fromEntries(body.items.map(({ key, attrs }) => [key, attrs]));
  }

  return { sim, send, ask, list };
}
