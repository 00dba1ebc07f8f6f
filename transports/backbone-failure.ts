// Explains why a backbone's server could not be reached, and what to do about it.
import { EarshotError, messageOf } from '../base/errors.js';
import type { BackboneSettings } from './backbone-settings.js';

/** OpenSSL's messages run to several lines of codes and source files, of which only the reason helps. */
export function reasonOf(error: unknown): string {
  const { reason } = (error ?? {}) as { reason?: unknown };
  return (typeof reason === 'string' ? reason : messageOf(error)).split('\n')[0].trim();
}

function adviceFor(reason: string, { kind, tls, login }: BackboneSettings, pattern?: string): string {
  const hasLogin = Object.values(login).some(Boolean);
  if (/permissions? violation|subscribe error/i.test(reason)) {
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
  const wanted = tls ? `speaks ${kind.toUpperCase()} over TLS` : `speaks ${kind.toUpperCase()} without TLS`;
  const certificate = tls?.cert ? ', and trusts the certificate in cert' : ', and wants no cert and key';
  return `check that its server ${wanted} on that port${tls ? certificate : ''}`;
}

/**
 * The error for a first connection that failed, in one sentence. `pattern` is given if the connection was for devices'
 * reports. The error has no `cause`, since a library's error may contain the credentials.
 */
export function backboneFailure(settings: BackboneSettings, error: unknown, pattern?: string): EarshotError {
  const reason = reasonOf(error);
  const message = `Cannot reach ${pattern ? "the devices' server" : 'the backbone'} at ${settings.urls.join(', ')} (${reason}); ${adviceFor(reason, settings, pattern)}.`;
  return new EarshotError('backbone-unreachable', message);
}
