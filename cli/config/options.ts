// Makes a broker's options from a command's flags and its config file.

import { invalid, isPlainObject } from '../../base/arguments.js';
import { EarshotError, messageOf } from '../../base/errors.js';
import { isEnginePath, loadEngine } from '../../broker/config/modules.js';
import type { BrokerOptions } from '../../broker/index.js';
import { flagFor } from '../flags.js';
import { type Complaint, complaintsAbout } from './complaints.js';
import { type ConfigFile, inFile } from './config-file.js';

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

/** Puts the engine in the place of its path, if `--engine` gives one. That is relative to where the command runs. */
export async function withEngineLoaded<Flags extends BrokerFlags>(flags: Flags): Promise<Flags> {
  if (!isEnginePath(flags.engine)) return flags;
  try {
    return { ...flags, engine: await loadEngine(flags.engine) };
  } catch (error) {
    throw invalid(flagFor('engine'), messageOf(error), 'invalid-config');
  }
}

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
