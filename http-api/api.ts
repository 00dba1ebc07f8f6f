// The HTTP routes. `docs/http.md` is their manual, and `openapi.yaml` their description for tools.
import { EarshotError } from '../base/errors.js';
import { checkTopic } from '../client-sdk/pubsub/topic.js';
import type { Scalar } from '../protocol/codec/scalars.js';
import { checkName } from '../protocol/codec/text.js';
import { packChecked } from '../protocol/codec/values.js';
import { pastLimit } from '../protocol/limits.js';
import { parseAttrs } from '../protocol/pubsub/fields.js';
import { answer, refuse, unavailable } from './answers.js';
import { parseJson, readEvent, readState } from './bodies.js';
import type { CallerNode } from './caller-node.js';
import { CallerNodes } from './caller-nodes.js';
import { ClusterStates } from './cluster-states.js';
import type { ApiBroker, ApiRequest, ApiResponse } from './contracts.js';
import { encodeValue } from './local-states.js';
import { type Login, Logins } from './logins.js';
import { Reads } from './reads.js';
import { readTarget, type Target } from './target.js';

/** A request that has been let in. */
interface Admitted extends Target, Login {
  readonly request: ApiRequest;
  readonly response: ApiResponse;
  readonly node: CallerNode;
}

export class HttpApi {
  readonly #broker: ApiBroker;
  readonly #logins: Logins;
  readonly #nodes: CallerNodes;
  readonly #states: ClusterStates;
  readonly #reads: Reads;

  constructor(broker: ApiBroker) {
    this.#broker = broker;
    this.#logins = new Logins(broker);
    this.#nodes = new CallerNodes(broker);
    this.#states = new ClusterStates(broker, this.#nodes);
    this.#reads = new Reads(broker);
  }

  /** Answers a request. It never rejects. */
  async handle(request: ApiRequest, response: ApiResponse): Promise<void> {
    try {
      const target = readTarget(request.method, request.target);
      this.#checkAccepting();
      const login = await this.#logins.of(request, target.query);
      await this.#nodes.use(login.caller, request.source, (node) =>
        this.#route({ ...target, ...login, request, response, node }),
      );
    } catch (error) {
      const isKnown = error instanceof EarshotError;
      if (!isKnown) this.#broker.log('error', { err: error }, 'an HTTP request has failed');
      refuse(response, isKnown ? error : new EarshotError('internal', "the request has failed; see the broker's log"));
    }
  }

  /** Call it once the broker accepts no more. Streams end, so that their readers go elsewhere, and states are handed over. */
  async drain(): Promise<void> {
    this.#reads.endStreams(unavailable());
    await this.#states.handOver();
    await this.#nodes.leave();
  }

  close(): void {
    this.#nodes.close();
    this.#reads.close();
  }

  #checkAccepting(): void {
    if (!this.#broker.isAccepting) throw unavailable();
  }

  #noted(refusal: EarshotError): EarshotError {
    this.#broker.noteRefusal(refusal);
    return refusal;
  }

  async #route(admitted: Admitted): Promise<void> {
    const { route, node, topic, key, query, request, response, caller } = admitted;
    node.takeRequest();
    checkTopic(topic, node.limits);
    if (route === 'publish') return this.#withBody(admitted, (body) => publish(admitted, body));
    if (route === 'put' || route === 'delete') checkName(key, 'key', node.limits);
    if (route === 'put') return this.#withBody(admitted, (body) => this.#put(admitted, body));
    if (route === 'delete') {
      await this.#states.write(node, { caller, topic, key, ttlMs: 0 });
      return answer(response, 204);
    }
    const [filter, options] = ['filter', 'options'].map((name) => parseJson(query.get(name) ?? '{}', name));
    const reading = { ...admitted, filter, options };
    this.#checkAccepting();
    const excess = node.countRead(response);
    if (excess) throw this.#noted(excess);
    if (route === 'subscribe') return this.#reads.subscribe(reading, request.header('last-event-id') !== undefined);
    const isLive = /text\/event-stream/i.test(request.header('accept') ?? '');
    return isLive ? this.#reads.watch(reading) : this.#reads.list(reading);
  }

  /** `work` resolves with whether the node has sent the body on. If it has not, the bytes count against its rate all the same. */
  async #withBody(
    { request, node, expiresAtMs }: Admitted,
    work: (body: Uint8Array) => Promise<boolean>,
  ): Promise<void> {
    const { limits } = this.#broker;
    const body = await request.body(limits.maxFrameBytes);
    let isCounted = false;
    try {
      if (!body) throw this.#noted(pastLimit(limits, 'maxFrameBytes', 'the body'));
      // A body may take long to come.
      node.checkOpen();
      if (node.clock.wallMs() >= expiresAtMs) throw new EarshotError('unauthorized', 'the token has expired');
      isCounted = await work(body);
    } finally {
      if (!isCounted) node.way.spendBytes(body?.length ?? limits.maxFrameBytes);
    }
  }

  async #put({ node, response, caller, topic, key, expiresAtMs }: Admitted, body: Uint8Array): Promise<boolean> {
    const { attrs, data, ttlMs: askedMs } = readState(body);
    // Checked here, so that a bad value is refused without a word to other brokers.
    encodeValue(attrs, data, node.limits);
    // As on a socket, nothing is held past the expiry of its token.
    const ttlMs = Math.max(1, Math.min(askedMs, Math.floor(expiresAtMs - node.clock.wallMs())));
    const isHere = await this.#states.write(node, {
      caller,
      topic,
      key,
      ttlMs,
      value: JSON.stringify({ attrs, data }),
    });
    answer(response, 200, { topic, key, ttlMs });
    return isHere;
  }
}

async function publish({ node, response, topic }: Admitted, body: Uint8Array): Promise<boolean> {
  const { attrs, data } = readEvent(body);
  // JSON has no `undefined`, so every attribute has a value.
  const entries = parseAttrs(attrs, 'attrs', node.limits) as [string, Scalar][];
  await node.send({ topic, attrs: new Map(entries), data: packChecked(data, 'data', node.limits) });
  answer(response, 204);
  return true;
}
