import { isPlainObject } from '../../base/arguments.js';
import { EarshotError } from '../../base/errors.js';
import type { BrokerOptions } from '../../broker/index.js';
import { flagFor } from '../flags.js';
import { type Complaint, complaintsAbout } from './complaints.js';
import type { ConfigFile } from './file.js';

/** The option that each flag sets. */
const KEYS = {
  host: 'host',
  port: 'port',
  allowUnauthenticated: 'allowUnauthenticated',
  adminPort: 'adminPort',
  adminHost: 'adminHost',
  transport: 'transport',
  cluster: 'cluster',
  tick: 'tickMs',
  grace: 'graceMs',
  engine: 'world.engine',
  map: 'world.map',
  walls: 'world.walls',
  logLevel: 'logLevel',
} as const;

export type BrokerFlags = { readonly [Name in keyof typeof KEYS]?: unknown };

/** The file's options with the flags laid over them, checked. An error names the flag, or the file, line and key. */
export function optionsFrom(flags: BrokerFlags, file?: ConfigFile, defaults: BrokerOptions = {}): BrokerOptions {
  const given = (Object.keys(KEYS) as (keyof BrokerFlags)[]).filter((name) => flags[name] !== undefined);
  const options: Record<string, unknown> = { ...defaults, ...file?.options };
  for (const name of given) {
    const [key, inner] = KEYS[name].split('.');
    const section = options[key] ?? {};
    if (inner === undefined) options[key] = flags[name];
    // A section of the wrong type is left for the schema to refuse.
    else if (isPlainObject(section)) options[key] = { ...section, [inner]: flags[name] };
  }
  const complaints = complaintsAbout(options);
  if (complaints.length === 0) return options;

  const describe = (complaint: Complaint): string => {
    const flag = given.find((name) => `${complaint.key}.`.startsWith(`${KEYS[name]}.`));
    if (!flag) return inFile(complaint, file);
    return `${flagFor(flag)}: ${inFlagTerms(complaint.problem)}`;
  };
  throw new EarshotError(complaints[0].code, complaints.map(describe).join('\n'));
}

function inFlagTerms(problem: string): string {
  return problem
    .replace('set auth,', 'set auth in the config file,')
    .replace('set allowUnauthenticated', 'add --allow-unauthenticated')
    .replace('set adminToken', 'set adminToken in the config file')
    .replace('set world.map', 'add --map');
}

export function inFile({ key, problem }: Complaint, file: ConfigFile | undefined): string {
  const path = key === '' ? [] : key.split('.');
  // An unknown key is blamed on its section, and quoted at the start of the problem.
  const quoted = /^"(.*?)" is /.exec(problem)?.[1];
  const parents = path.map((_, dropped) => path.slice(0, path.length - dropped));
  const line = [[...path, quoted], ...parents].map((keys) => file?.lines.get(keys.join('.'))).find(Boolean);
  return [line ? `${file?.name}, line ${line}` : file?.name, key, problem].filter(Boolean).join(': ');
}
