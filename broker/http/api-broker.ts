// What a broker gives its HTTP routes: its own verifier, sessions and limits, and a way to ask its peers.
import { Deferred } from '../../base/deferred.js';
import { EarshotError } from '../../base/errors.js';
import type { ApiBroker, Caller, Credential, LocalWay, Question } from '../../http-api/contracts.js';
import { pastLimit } from '../../protocol/limits.js';
import type { ConnectionListener } from '../../transports/connection.js';
import { MemoryConnection } from '../../transports/memory-connection.js';
import { isServer, parseGrants } from '../access/grants.js';
import type { VerifiedToken } from '../access/verifier.js';
import type { BrokerContext } from '../context.js';
import type { Allowance } from '../limits/allowance.js';
import type { Polls } from '../overlay/polls.js';
import type { Attachment } from '../sessions/attachment.js';
import type { Attachments } from '../sessions/attachments.js';
import type { ConnectionCounts } from './connection-counts.js';

export interface ApiParts {
  readonly attachments: Attachments;
  readonly polls: Polls;
}

export class BrokerForApi implements ApiBroker {
  readonly #context: BrokerContext;
  readonly #parts: ApiParts;
  readonly #connections: ConnectionCounts;
  /** Each rejects a question that waits for its answers. */
  readonly #asking = new Set<() => void>();

  constructor(context: BrokerContext, parts: ApiParts, connections: ConnectionCounts) {
    this.#context = context;
    this.#parts = parts;
    this.#connections = connections;
  }

  get id(): string {
    return this.#context.id;
  }

  get clock(): ApiBroker['clock'] {
    return this.#context.clock;
  }

  get limits(): ApiBroker['limits'] {
    return this.#context.settings.limits;
  }

  get graceMs(): number {
    return this.#context.settings.graceMs;
  }

  get hasAuth(): boolean {
    return this.#context.settings.auth !== undefined;
  }

  get isAccepting(): boolean {
    return this.#parts.attachments.isAccepting;
  }

  clusterTimeMs(): number {
    return this.#context.time.now();
  }

  async verify(credential: Credential, source: string | undefined): ReturnType<ApiBroker['verify']> {
    const refusal = this.#connections.takeFromRate(source);
    const verdict = refusal ? { refusal, isTemporary: false } : await this.#parts.attachments.verify(credential);
    if (!('refusal' in verdict))
      return { caller: { user: verdict.user, grants: verdict.fingerprint }, expiresAtMs: verdict.expiresAtMs };
    const { code, message } = verdict.refusal;
    this.#context.refusals.note(verdict.refusal, { source }, 'refusing a request');
    throw new EarshotError(verdict.isTemporary ? 'unreachable' : code, `The broker refused this request: ${message}`);
  }

  open(caller: Caller, source: string | undefined): LocalWay {
    const { clock, refusals } = this.#context;
    const token = this.hasAuth ? tokenOf(caller) : undefined;
    const release = this.#connections.count(source);
    if (release instanceof EarshotError) {
      refusals.note(release, { source }, 'refusing a request');
      throw release;
    }
    const [near, far] = MemoryConnection.pair({ now: () => 0, delayMs: () => 0, at: (_, task) => clock.defer(task) });
    const attachment: Attachment = this.#parts.attachments.acceptLocal(Object.assign(far, { isLocal: true }), token);
    far.listener = {
      frame: (frame) => attachment.frame(frame),
      closed() {
        release();
        attachment.closed();
      },
    };
    const allowance = (): Allowance | undefined => {
      attachment.session?.allowance.refill(clock.now());
      return attachment.session?.allowance;
    };
    return {
      dial(listener: ConnectionListener & { opened(): void }) {
        near.listener = listener;
        clock.defer(() => listener.opened());
        return near;
      },
      takeRequest() {
        const [left, { session }] = [allowance(), attachment];
        if (!left || !session) return undefined;
        const excess = left.isSpent
          ? pastLimit(session.node.limits, left.debt().limit, 'what the caller sends')
          : undefined;
        if (excess) refusals.note(excess, { node: session.peer.nodeId }, 'refusing a request');
        else left.messages--;
        return excess;
      },
      debtMs: () => Math.max(0, allowance()?.debt().waitMs || 0),
      spendBytes(bytes) {
        const left = allowance();
        if (left) left.bytes -= bytes;
      },
    };
  }

  define<Asked, Answer>(kind: string, answerer: (asked: Asked) => Answer | Promise<Answer>): Question<Asked, Answer> {
    const { polls } = this.#parts;
    const poll = polls.define<Asked, Answer>(kind, async (asked, answer) => answer(await answerer(asked)));
    return {
      ask: (asked, brokerId) => {
        const outcome = new Deferred<Awaited<ReturnType<Question<Asked, Answer>['ask']>>>();
        const abandon = (): void =>
          outcome.reject(new EarshotError('outcome-unknown', 'the broker has closed; try again'));
        this.#asking.add(abandon);
        const done = (answers: Answer[], absent: unknown[]): void => {
          this.#asking.delete(abandon);
          outcome.resolve({ answers, absent });
        };
        poll.ask(asked, done, brokerId === undefined ? undefined : new Set([brokerId]));
        return outcome.promise;
      },
    };
  }

  noteRefusal(error: EarshotError): void {
    this.#context.refusals.note(error, {}, 'refusing a request');
  }

  log(level: 'warn' | 'error', details: object, message: string): void {
    this.#context.log[level](details, message);
  }

  close(): void {
    for (const abandon of this.#asking) abandon();
  }
}

/** The routes see to its expiry, since requests with several tokens share a node. */
function tokenOf({ user, grants }: Caller): VerifiedToken {
  if (user === undefined || grants === undefined) throw new EarshotError('unauthorized', 'it has no token');
  const rights = parseGrants(JSON.parse(grants), 'grants', 'unauthorized');
  return { user, rights, isServer: isServer(rights), fingerprint: grants, expiresAtMs: Number.POSITIVE_INFINITY };
}
