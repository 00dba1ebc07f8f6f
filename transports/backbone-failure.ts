// Explains why a backbone's server could not be reached, and what to do about it.
import { EarshotError, messageOf } from '../base/errors.js';
import { LEAST_LIMIT_BYTES } from './backbone-limits.js';
import type { BackboneSettings } from './backbone-settings.js';
import { ServerRefusal } from './servers/connection.js';

/** The server was reached, and would not have this client. Unlike an outage, that does not pass by itself. */
export class BackboneRefusal extends EarshotError {}

/** OpenSSL's messages run to several lines of codes and source files, of which only the reason helps. */
export function reasonOf(error: unknown): string {
  const { reason } = (error ?? {}) as { reason?: unknown };
  return (typeof reason === 'string' ? reason : messageOf(error)).split('\n')[0].trim();
}

export function isRefusal(error: unknown): boolean {
  return error instanceof ServerRefusal || /certificate|altnames|^nkeys:/i.test(reasonOf(error));
}

function adviceFor(
  reason: string,
  { kind, tls, login, servers, clientId }: BackboneSettings,
  pattern?: string,
): string {
  const hasLogin = Object.values(login).some(Boolean);
  if (/another client has the client id/.test(reason)) return 'give each broker and each node a clientId of its own';
  if (/identifier rejected/i.test(reason))
    return clientId ? 'its server refused the clientId, so check it' : 'set clientId to one that its server allows';
  if (/max_payload/.test(reason)) return `raise it to ${LEAST_LIMIT_BYTES} or more`;
  if (/^nkeys:/.test(reason)) return 'check that the seed was copied whole';
  if (/permissions? violation|subscribe error|does not deliver/i.test(reason)) {
    if (pattern) return `let this user subscribe to ${pattern}`;
    return `let this user publish and subscribe to ${kind === 'nats' ? 'earshot.>' : 'earshot/#'}`;
  }
  if (/authori[sz]|authentication|bad user ?name/i.test(reason)) {
    return hasLogin
      ? 'its server refused the credentials, so check them'
      : 'its server wants credentials, so give them';
  }
  if (/altnames|is not in the cert|is not cert's/i.test(reason)) return 'use a host name that its certificate lists';
  if (/alert/i.test(reason) && /certificate|unknown ca/i.test(reason)) {
    return tls?.cert
      ? 'its server refused the certificate in cert'
      : 'its server wants a certificate, so set cert and key';
  }
  if (/certificate (has expired|is not yet valid)/i.test(reason)) return 'renew its certificate, or check the clock';
  if (/certificate/i.test(reason)) return 'set ca to the authority that signed its certificate';
  if (/ECONNREFUSED|connection refused|ENOTFOUND|EAI_AGAIN|UNREACH/i.test(reason)) {
    return 'check that its server is running and that the URL is right';
  }
  const isWebSocket = servers[0].path !== undefined;
  const wanted = `speaks ${kind.toUpperCase()} ${isWebSocket ? 'by WebSocket ' : ''}${tls ? 'over' : 'without'} TLS`;
  const certificate = tls?.cert ? ', and trusts the certificate in cert' : ', and wants no cert and key';
  return `check that its server ${wanted} on that port${isWebSocket ? ' and path' : ''}${tls ? certificate : ''}`;
}

/**
 * The error for a first connection that failed, in one sentence. `pattern` is given if the connection was for devices'
 * reports. The error has no `cause`, since a library's error may contain the credentials.
 */
export function backboneFailure(settings: BackboneSettings, error: unknown, pattern?: string): EarshotError {
  const reason = reasonOf(error);
  const message = `Cannot reach ${pattern ? "the devices' server" : 'the backbone'} at ${settings.urls.join(', ')} (${reason}); ${adviceFor(reason, settings, pattern)}.`;
  return new (isRefusal(error) ? BackboneRefusal : EarshotError)('backbone-unreachable', message);
}
