// What `earshot serve --check` finds in a broker's options. It reads files, and neither listens nor dials.
import { X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { EarshotError } from '../../base/errors.js';
import { warningsAbout } from '../../broker/access/auth-settings.js';
import { isOpenToThisMachine, OPEN_DESPITE_AUTH } from '../../broker/config/listening.js';
import { type Settings, settingsFrom } from '../../broker/config/settings.js';
import type { BrokerOptions } from '../../broker/index.js';
import { counted, figure, table } from '../../tooling/table.js';
import type { BackboneSettings } from '../../transports/backbone-settings.js';
import { type ConfigFile, inFile } from './config-file.js';

/** One thing, by its key in the config, and what there is to say of it. Never a secret. */
export interface CheckedItem {
  readonly key: string;
  readonly detail: string;
}

export interface ConfigCheck {
  readonly config: string | null;
  readonly checked: readonly CheckedItem[];
  /** Only a connection could tell whether these work. */
  readonly unchecked: readonly CheckedItem[];
  readonly warnings: readonly string[];
}

interface Certificate {
  readonly key: string;
  readonly x509: X509Certificate;
}

const DAY_MS = 86_400_000;
/** Certificates that renew themselves do so earlier than this. */
const RENEWAL_DAYS = 14;

const dayOf = (time: string): string => new Date(time).toISOString().slice(0, 10);

/** The backbone's server, and those of `ingest` and `fences`, by key. */
function serversOf({ backbone, ingest, fences }: Settings): [key: string, server: BackboneSettings][] {
  const all: [string, BackboneSettings | undefined][] = [
    ['transport', backbone],
    ...ingest.map(({ server }, at): [string, BackboneSettings] => [`ingest.${at}`, server]),
    ...fences.map(({ forward }, at): [string, BackboneSettings | undefined] => [
      `fences.${at}.forward`,
      forward?.server,
    ]),
  ];
  return all.flatMap(([key, server]) => (server ? [[key, server]] : []));
}

/** Those that the broker presents. `settingsFrom` has matched each with its private key. */
function certificatesOf(settings: Settings): Certificate[] {
  const pems = [['tls', settings.tls?.read().cert], ...serversOf(settings).map(([key, { tls }]) => [key, tls?.cert])];
  return pems.flatMap(([key, pem]) =>
    pem === undefined ? [] : { key: `${key}.cert`, x509: new X509Certificate(pem) },
  );
}

function refuseOutOfDate({ key, x509 }: Certificate, nowMs: number, file?: ConfigFile): void {
  const refusal = (problem: string): Error => new EarshotError('invalid-config', inFile({ key, problem }, file));
  if (Date.parse(x509.validTo) < nowMs) throw refusal(`the certificate expired on ${dayOf(x509.validTo)}; renew it`);
  if (Date.parse(x509.validFrom) > nowMs)
    throw refusal(`the certificate is not valid until ${dayOf(x509.validFrom)}; check this machine's clock`);
}

function certificateWarnings({ key, x509 }: Certificate, publicUrl: string | undefined, nowMs: number): string[] {
  const warnings: string[] = [];
  if (Date.parse(x509.validTo) < nowMs + RENEWAL_DAYS * DAY_MS)
    warnings.push(`${key} expires on ${dayOf(x509.validTo)}; renew it`);
  if (key !== 'tls.cert' || publicUrl === undefined) return warnings;
  const host = new URL(publicUrl).hostname.replace(/^\[|\]$/g, '');
  if (!(isIP(host) ? x509.checkIP(host) : x509.checkHost(host)))
    warnings.push(`${key} is not for ${host}, the host of publicUrl, so nodes refuse it unless a proxy has another`);
  return warnings;
}

function worldsOf({ world, worlds }: Settings): { items: CheckedItem[]; warnings: string[] } {
  const all = [['world', world] as const, ...[...worlds].map(([name, setup]) => [`worlds.${name}`, setup] as const)];
  const maps = new Set(all.flatMap(([, { map }]) => map ?? []));
  return {
    items: all.map(([key, { settings, map }]) => {
      const size = map && `${figure(map.mesh.width, 3)} by ${figure(map.mesh.height, 3)}`;
      const ground = map ? `${map.name}, ${size}, ${counted(map.mesh.tiles.length / 3, 'tile')}` : 'open ground';
      return { key, detail: `engine ${settings.engine}; ${ground}` };
    }),
    warnings: [...maps].flatMap(({ name, warnings }) => warnings.map((warning) => `${name}: ${warning}`)),
  };
}

function hasNoAddress({ steering, publicUrl, host }: Settings): boolean {
  return steering !== 'off' && publicUrl === undefined && ['0.0.0.0', '::'].includes(host);
}

/** Throws what a start would, and `invalid-config` for a certificate that is out of date, which no peer would take. */
export function checkConfig(options: BrokerOptions, file: ConfigFile | undefined, nowMs: number): ConfigCheck {
  const settings = settingsFrom(options);
  const { auth, admin, publicUrl } = settings;
  const [worlds, certificates, servers] = [worldsOf(settings), certificatesOf(settings), serversOf(settings)];
  for (const certificate of certificates) refuseOutOfDate(certificate, nowMs, file);
  const item = (key: string, detail: string | false | undefined): CheckedItem[] => (detail ? [{ key, detail }] : []);
  return {
    config: file?.name ?? null,
    checked: [
      ...worlds.items,
      ...settings.fences.flatMap(({ file, zones }, at) =>
        item(`fences.${at}.zones`, `${file ? `${file}, ` : ''}${counted(zones.names.size, 'zone')}`),
      ),
      ...certificates.flatMap(({ key, x509 }) => item(key, `fits its key; valid until ${dayOf(x509.validTo)}`)),
      ...servers.flatMap(
        ([
          key,
          {
            tls,
            login: { creds },
          },
        ]) => [
          ...item(`${key}.ca`, tls?.ca && 'holds a certificate'),
          ...item(key, creds && (creds.jwt ? "has a user's JWT and seed" : "has a user's seed")),
        ],
      ),
      ...item('auth.secrets', auth?.secrets && counted(auth.secrets.length, 'secret')),
    ],
    unchecked: [
      ...servers.flatMap(([key, { urls }]) => item(key, `${urls.join(', ')} was not dialled`)),
      ...item('auth.jwksUrl', auth?.jwksUrl && `the keys at ${new URL(auth.jwksUrl).host} were not fetched`),
    ],
    warnings: [
      ...worlds.warnings,
      ...[...settings.ingest, ...settings.fences].flatMap(({ warnings }) => warnings),
      ...certificates.flatMap((certificate) => certificateWarnings(certificate, publicUrl, nowMs)),
      ...(hasNoAddress(settings) ? ['steering cannot send nodes to this broker; give it a publicUrl'] : []),
      ...(auth ? warningsAbout(auth) : []),
      ...(auth && admin && isOpenToThisMachine(admin) ? [OPEN_DESPITE_AUTH] : []),
    ],
  };
}

export function describeCheck({ config, checked, unchecked, warnings }: ConfigCheck): string {
  const rows = table([
    ...checked.map(({ key, detail }) => ['ok', key, detail]),
    ...unchecked.map(({ key, detail }) => ['skipped', key, detail]),
  ]);
  const verdict = `${config ?? 'The config'} is valid${warnings.length > 0 ? `, with ${counted(warnings.length, 'warning')}` : ''}.`;
  return [rows, ...warnings.map((warning) => `warning: ${warning}`), `${verdict} No port was opened.`].join('\n');
}
