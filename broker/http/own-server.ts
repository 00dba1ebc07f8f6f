import { createServer, type RequestListener, type Server } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import { every } from '../../base/clock.js';
import { messageOf } from '../../base/errors.js';
import type { TlsSettings } from '../config/listening.js';
import type { BrokerContext } from '../context.js';
import { reply } from './replies.js';

const NOTICE = 'This is an Earshot broker. Connect to it with the SDK, over WebSocket.\n';
const HTTP_ON = 'Its HTTP routes are described at /v1/openapi.json.\n';
const HTTP_OFF = 'Its HTTP routes are off; set http: true in its config.\n';
/** The timeout for the TLS handshake, and separately for the request. */
const HANDSHAKE_MS = 10_000;
const HTTP = { headersTimeout: HANDSHAKE_MS, requestTimeout: HANDSHAKE_MS, connectionsCheckingInterval: 2000 };
const RENEWAL_CHECK_MS = 10_000;

function noticeGiver({ settings }: BrokerContext): RequestListener {
  const notice =
    NOTICE + (settings.http ? HTTP_ON.replace('/v1', `${settings.path?.replace(/\/$/, '') ?? ''}/v1`) : '');
  return ({ url }, response) =>
    reply(response, 426, notice + (!settings.http && url?.includes('/v1/') ? HTTP_OFF : ''), { connection: 'close' });
}

/** The server of a broker that is not mounted on the user's. */
export function ownServer(context: BrokerContext): Server {
  const { tls } = context.settings;
  return tls ? secureServer(tls, context) : createServer(HTTP, noticeGiver(context));
}

/** Certificates last for weeks, so a renewed one is taken up without a restart. */
function secureServer(tls: TlsSettings, context: BrokerContext): Server {
  const { clock, log } = context;
  let inUse = tls.read();
  let lastProblem = '';
  const server = createSecureServer({ ...HTTP, ...inUse, handshakeTimeout: HANDSHAKE_MS }, noticeGiver(context));
  function renew(): void {
    try {
      const files = tls.read();
      lastProblem = '';
      if (files.cert === inUse.cert) return;
      server.setSecureContext(files);
      inUse = files;
      log.info('the TLS certificate has been renewed');
    } catch (error) {
      if (lastProblem !== messageOf(error)) log.error({ problem: messageOf(error) }, 'keeping the old TLS certificate');
      lastProblem = messageOf(error);
    }
  }
  return server.once('listening', () => {
    const timer = every(clock, RENEWAL_CHECK_MS, renew);
    server.once('close', () => timer.cancel());
  });
}
