// Turns a backbone's URLs and options, as a user gave them, into checked settings.
import { unknownName } from '../base/arguments.js';
import { show } from '../base/errors.js';
import { LEAST_LIMIT_BYTES } from './backbone-limits.js';
import { QUERY_KEYS } from './backbone-options.js';
import { type Complain, type Creds, readCreds, readSeed, readTlsFiles, type TlsFiles } from './credential-files.js';
import { withoutCredentials } from './urls.js';

type BackboneKind = 'nats' | 'mqtt';

export interface Login {
  readonly user?: string;
  readonly password?: string;
  readonly token?: string;
  readonly creds?: Creds;
}

export interface ServerAddress {
  readonly host: string;
  readonly port: number;
  /** Set for a server that is reached by WebSocket. */
  readonly path?: string;
  /** The name that its certificate must have, if that is not `host`. */
  readonly certifiedName?: string;
}

/** A backbone's options, checked, with their files read. Only `urls` may be shown. */
export interface BackboneSettings {
  readonly kind: BackboneKind;
  readonly urls: readonly string[];
  readonly servers: readonly ServerAddress[];
  /** Set if a connection without TLS must be refused. */
  readonly tls: TlsFiles | undefined;
  readonly login: Login;
  readonly clientId: string | undefined;
  readonly maxPacketBytes: number | undefined;
}

const SCHEMES: Readonly<Record<string, { kind: BackboneKind; isSecure: boolean; port: number }>> = {
  'nats:': { kind: 'nats', isSecure: false, port: 4222 },
  'tls:': { kind: 'nats', isSecure: true, port: 4222 },
  'mqtt:': { kind: 'mqtt', isSecure: false, port: 1883 },
  'mqtts:': { kind: 'mqtt', isSecure: true, port: 8883 },
  'ws:': { kind: 'mqtt', isSecure: false, port: 80 },
  'wss:': { kind: 'mqtt', isSecure: true, port: 443 },
};

/** To a node, `ws://` means a broker, so MQTT over WebSocket may also be written `mqtt+ws://`. */
const WEBSOCKET_PREFIX = /^mqtt\+(?=wss?:)/i;
/** MQTT counts a string's bytes in 16 bits. This leaves room for a suffix. */
const MAX_CLIENT_ID_BYTES = 65_000;

type Given = Readonly<Record<string, unknown>>;

/** A text may hold several URLs with commas between them, as the tools of NATS have it. */
export function splitUrls(urls: unknown): unknown[] {
  return [urls].flat().flatMap((url) => (typeof url === 'string' ? url.split(/,\s*(?=[a-z+]+:\/\/)/i) : [url]));
}

function parseUrl(given: unknown, complain: Complain): URL {
  const text = typeof given === 'string' ? given.replace(WEBSOCKET_PREFIX, '') : '';
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url?.host || !Object.hasOwn(SCHEMES, url.protocol)) {
    const starts = Object.keys(SCHEMES).map((scheme) => `${scheme}//`);
    const shown = typeof given === 'string' ? withoutCredentials(given) : given;
    const got = Array.isArray(shown) ? 'a list' : show(shown);
    throw complain(
      '',
      `expected a URL that starts with ${starts.slice(0, -1).join(', ')} or ${starts.at(-1)}, got ${got}`,
    );
  }
  // Part of a password would otherwise be taken for the host, and be looked up and shown.
  if (`${url.pathname}${url.search}${url.hash}`.includes('@') || /%(?![\da-f]{2})/i.test(url.username + url.password)) {
    throw complain('', 'percent-encode each of / ? # @ % in the credentials and the query of a URL');
  }
  return url;
}

/** The credentials and other settings in the URLs. Where several give the same setting, the first counts. */
function accessIn(urls: readonly URL[], isNats: boolean, complain: Complain): Given {
  const access: Record<string, string | number> = {};
  for (const [name, value] of urls.flatMap((url) => [...url.searchParams])) {
    if (!(QUERY_KEYS as readonly string[]).includes(name)) {
      throw complain('', `in the URL's query, ${unknownName(name, QUERY_KEYS)}`);
    }
    access[name] ??= name === 'maxPacketBytes' && /^\d+$/.test(value) ? Number(value) : value;
  }
  const url = urls.find(({ username }) => username !== '');
  if (!url) return access;
  try {
    const [user, password] = [url.username, url.password].map(decodeURIComponent);
    if (password !== '') return { ...access, user, password };
    return { ...access, [isNats ? 'token' : 'user']: user };
  } catch {
    throw complain('', 'the credentials in the URL are not percent-encoded UTF-8');
  }
}

function textAt(key: string, access: Given, complain: Complain): string | undefined {
  const value = access[key];
  if (value === undefined || (typeof value === 'string' && value !== '')) return value;
  throw complain(key, `expected a non-empty string${typeof value === 'number' ? '; put it in quotes' : ''}`);
}

function clientIdFrom(access: Given, isNats: boolean, complain: Complain): string | undefined {
  const id = textAt('clientId', access, complain);
  if (id === undefined) return undefined;
  if (isNats) throw complain('', 'clientId is for MQTT; NATS has no client ids');
  // A server may hang up on these without a word.
  if (/[\p{Cc}\p{Cs}]/u.test(id)) throw complain('clientId', 'it may not hold control characters');
  if (Buffer.byteLength(id) > MAX_CLIENT_ID_BYTES) throw complain('clientId', 'it is longer than MQTT allows');
  return id;
}

function limitFrom({ maxPacketBytes: bytes }: Given, complain: Complain): number | undefined {
  if (bytes === undefined || (typeof bytes === 'number' && Number.isInteger(bytes) && bytes >= LEAST_LIMIT_BYTES))
    return bytes;
  throw complain('maxPacketBytes', `expected a whole number of ${LEAST_LIMIT_BYTES} or more, got ${show(bytes)}`);
}

function loginFrom(access: Given, isNats: boolean, complain: Complain): Login {
  const [user, password, token, nkey] = ['user', 'password', 'token', 'nkey'].map((key) =>
    textAt(key, access, complain),
  );
  const { credsFile } = access;
  const forNats = ['token', 'credsFile', 'nkey'].filter((key) => access[key] !== undefined);
  if (!isNats && forNats.length > 0) {
    throw complain('', `${forNats[0]} is for NATS; MQTT takes user and password, or cert and key`);
  }
  if (password !== undefined && user === undefined) throw complain('', 'password needs user');
  if (forNats.length + Number(user !== undefined) > 1) {
    throw complain('', 'give only one of user, token, credsFile and nkey, in the URL or beside it');
  }
  if (nkey !== undefined) return { creds: readSeed(nkey, complain) };
  return { user, password, token, creds: credsFile === undefined ? undefined : readCreds(credsFile, complain) };
}

/** Checks a backbone's options and reads its files. A setting in `options` overrides one in a URL. */
export function backboneSettings(urls: unknown, options: Given, complain: Complain): BackboneSettings {
  const parsed = splitUrls(urls).map((url) => parseUrl(url, complain));
  if (parsed.length === 0) throw complain('urls', 'expected at least one URL');
  const [{ protocol: scheme }] = parsed;
  if (parsed.some(({ protocol }) => protocol !== scheme)) {
    throw complain('', 'all URLs must be servers of one backbone, with one scheme');
  }
  const { kind, isSecure, port } = SCHEMES[scheme];
  const stated = Object.entries(options).filter(([, value]) => value !== undefined);
  const access = { ...accessIn(parsed, kind === 'nats', complain), ...Object.fromEntries(stated) };
  const tls = readTlsFiles(access, complain);
  const hasFiles = tls.ca !== undefined || tls.cert !== undefined;
  // NATS begins TLS on its ordinary port, so there the files are enough to ask for it.
  if (hasFiles && !isSecure && kind === 'mqtt') {
    throw complain('', `ca, cert and key are for TLS; use ${scheme.replace(':', 's://')}`);
  }
  const pathOf = ({ pathname }: URL): string | undefined => (scheme.startsWith('ws') ? pathname : undefined);
  return {
    kind,
    urls: parsed.map((url) => `${scheme}//${url.host}${pathOf(url) ?? ''}`),
    servers: parsed.map((url) => ({
      host: url.hostname.replace(/^\[|\]$/g, ''),
      port: Number(url.port || port),
      path: pathOf(url),
    })),
    tls: isSecure || hasFiles ? tls : undefined,
    login: loginFrom(access, kind === 'nats', complain),
    clientId: clientIdFrom(access, kind === 'nats', complain),
    maxPacketBytes: limitFrom(access, complain),
  };
}

/** A server takes one connection for each client id, so settings that repeat one of this broker's get a suffix. */
export function withOwnClientId(
  server: BackboneSettings,
  suffix: string,
  earlier: readonly (BackboneSettings | undefined)[],
): BackboneSettings {
  const { clientId } = server;
  // Ports are not compared, since one server may listen on several.
  const isRival = (other: BackboneSettings | undefined): boolean =>
    other?.clientId === clientId &&
    server.servers.some(({ host }) => other?.servers.some((each) => each.host.toLowerCase() === host.toLowerCase()));
  return clientId !== undefined && earlier.some(isRival) ? { ...server, clientId: `${clientId}-${suffix}` } : server;
}
