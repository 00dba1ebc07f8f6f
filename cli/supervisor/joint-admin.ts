import type { Logger } from 'pino';
import { AdminPort } from '../../broker/admin/admin-port.js';
import type { AdminSettings } from '../../broker/config/listening.js';
import { jointMetrics, type Scrape } from './joint-metrics.js';
import type { Seat, Supervisor } from './supervisor.js';

const SCRAPE_TIMEOUT_MS = 2000;

async function scrape({ worker, restarts }: Seat, token: string | undefined): Promise<Scrape> {
  const url = worker.addresses?.adminUrl;
  if (url === undefined) return { text: undefined, restarts };
  const headers =
    token === undefined ? undefined : { authorization: `Basic ${Buffer.from(`:${token}`).toString('base64')}` };
  const text = await fetch(`${url}/metrics`, { headers, signal: AbortSignal.timeout(SCRAPE_TIMEOUT_MS) })
    .then((response) => (response.ok ? response.text() : undefined))
    .catch(() => undefined);
  return { text, restarts };
}

/** The one admin port of several brokers. */
export async function openJointAdmin(settings: AdminSettings, supervisor: Supervisor, log: Logger): Promise<AdminPort> {
  const subject = {
    readiness: () => supervisor.readiness(),
    metrics: async () => jointMetrics(await Promise.all(supervisor.seats.map((seat) => scrape(seat, settings.token)))),
  };
  const port = new AdminPort(settings, subject, log);
  await port.listen();
  return port;
}
