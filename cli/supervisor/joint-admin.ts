// The admin port of a supervisor: it merges its brokers' metrics, and relays the inspector's requests to one of them.
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import { AdminPort } from '../../broker/admin/admin-port.js';
import type { AdminSettings } from '../../broker/config/listening.js';
import { reply } from '../../broker/http/replies.js';
import { jointMetrics, type Scrape } from './joint-metrics.js';
import type { WorkerSlot } from './worker.js';

const SCRAPE_TIMEOUT_MS = 2000;
/** A survey may itself wait three seconds for a peer. */
const RELAY_TIMEOUT_MS = 4000;
const RELAYED_HEADERS = ['content-type', 'content-security-policy'];

function askBroker(url: string, token: string | undefined, timeoutMs: number): Promise<Response> {
  const headers =
    token === undefined ? undefined : { authorization: `Basic ${Buffer.from(`:${token}`).toString('base64')}` };
  return fetch(url, { headers, signal: AbortSignal.timeout(timeoutMs) });
}

/** Any one broker's inspector shows the whole cluster. */
async function relay(
  request: IncomingMessage,
  response: ServerResponse,
  slots: readonly WorkerSlot[],
  token?: string,
): Promise<void> {
  const { pathname, search } = new URL(request.url ?? '', 'http://admin');
  for (const url of slots.flatMap(({ worker }) => worker.addresses?.adminUrl ?? [])) {
    try {
      const answer = await askBroker(url + pathname + search, token, RELAY_TIMEOUT_MS);
      const headers = Object.fromEntries([...answer.headers].filter(([name]) => RELAYED_HEADERS.includes(name)));
      return reply(response, answer.status, await answer.text(), headers);
    } catch {
      // The next may be alive.
    }
  }
  reply(response, 503, 'none of the brokers answers\n');
}

async function scrape({ worker, restarts }: WorkerSlot, token: string | undefined): Promise<Scrape> {
  const url = worker.addresses?.adminUrl;
  if (url === undefined) return { text: undefined, restarts };
  const text = await askBroker(`${url}/metrics`, token, SCRAPE_TIMEOUT_MS)
    .then((response) => (response.ok ? response.text() : undefined))
    .catch(() => undefined);
  return { text, restarts };
}

interface Supervised {
  readonly slots: readonly WorkerSlot[];
  /** What the brokers' own admin ports ask for. */
  readonly adminToken: string | undefined;
  readiness(): string;
}

/** The one admin port of several brokers. */
export async function openJointAdmin(
  settings: AdminSettings,
  { slots, adminToken, readiness }: Supervised,
  log: Logger,
): Promise<AdminPort> {
  const subject = {
    readiness,
    metrics: async () => jointMetrics(await Promise.all(slots.map((slot) => scrape(slot, adminToken)))),
  };
  const port = new AdminPort(settings, subject, log);
  for (const path of ['/', '/inspector/*']) {
    port.routes.set(path, (request, response) => relay(request, response, slots, adminToken));
  }
  await port.listen();
  return port;
}
