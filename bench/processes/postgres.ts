// Starts a PostgreSQL server of its own on loopback, with its data in a temporary folder, for tests and benchmarks.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { EarshotError } from '../../base/errors.js';
import { findProgram, freePort, notInstalled } from './programs.js';

/** Debian keeps each version's programs under here, and off the PATH. */
const VERSIONS = '/usr/lib/postgresql';

export interface PostgresServer {
  readonly port: number;
  /** Has all its files. */
  readonly folder: string;
  /** Of its first process, while it runs. The others end when that does. */
  readonly pid: number;
  /** Of the database `postgres`, with a password. */
  readonly url: string;
  /** Makes an empty database, and gives its URL. */
  createDatabase(): Promise<string>;
  /** Ends the server as a crash would. Its data stays. */
  crash(): Promise<void>;
  /** Starts it again, on the same port. */
  start(): Promise<void>;
  close(): Promise<void>;
}

/** The folder with `initdb` and `pg_ctl`, if PostgreSQL is installed. */
export function findPostgres(): string | undefined {
  const versions = existsSync(VERSIONS) ? readdirSync(VERSIONS).sort((a, b) => Number(b) - Number(a)) : [];
  const initdb =
    versions.map((version) => join(VERSIONS, version, 'bin/initdb')).find(existsSync) ?? findProgram('initdb');
  return initdb && dirname(realpathSync(initdb));
}

/** `settings` are lines of `postgresql.conf`. */
export async function startPostgres(settings = ''): Promise<PostgresServer> {
  const programs = findPostgres();
  if (!programs) throw new EarshotError('not-supported', notInstalled('postgresql'));
  const folder = mkdtempSync(join(tmpdir(), 'earshot-postgres-'));
  const [data, passwordFile] = [join(folder, 'data'), join(folder, 'password')];
  const [port, password] = [await freePort(), crypto.randomUUID()];
  const urlOf = (database: string) => `postgres://earshot:${password}@127.0.0.1:${port}/${database}`;
  writeFileSync(passwordFile, password);

  // PostgreSQL refuses to run as root.
  const isRoot = process.getuid?.() === 0;
  if (isRoot) execFileSync('chown', ['-R', 'postgres', folder]);
  const command = (name: string, ...args: string[]): [string, string[]] =>
    isRoot
      ? [findProgram('runuser') ?? 'runuser', ['-u', 'postgres', '--', join(programs, name), ...args]]
      : [join(programs, name), args];
  const run = async (name: string, ...args: string[]) =>
    void (await promisify(execFile)(...command(name, ...args), { cwd: folder }));

  const STOP = ['stop', '-D', data, '-m', 'immediate'];
  const remove = (): void => {
    process.off('exit', remove);
    if (existsSync(join(data, 'postmaster.pid')))
      execFileSync(...command('pg_ctl', ...STOP), { cwd: folder, stdio: 'ignore' });
    rmSync(folder, { recursive: true, force: true });
  };
  const start = () => run('pg_ctl', 'start', '-D', data, '-l', join(folder, 'log'));
  process.on('exit', remove);
  try {
    const access = ['-U', 'earshot', '--pwfile', passwordFile, '-A', 'scram-sha-256'];
    await run('initdb', '-D', data, ...access, '-E', 'UTF8', '--no-locale', '--no-sync');
    const lines = ["listen_addresses = '127.0.0.1'", `port = ${port}`, "unix_socket_directories = ''", settings];
    writeFileSync(join(data, 'postgresql.conf'), `${lines.join('\n')}\n`, { flag: 'a' });
    await start();
  } catch (cause) {
    const log = existsSync(join(folder, 'log')) ? readFileSync(join(folder, 'log'), 'utf8') : String(cause);
    remove();
    throw new EarshotError('listen-failed', `PostgreSQL has not started: ${log}`, { cause });
  }

  let databases = 0;
  return {
    port,
    folder,
    get pid() {
      return Number.parseInt(readFileSync(join(data, 'postmaster.pid'), 'utf8'), 10);
    },
    url: urlOf('postgres'),
    async createDatabase() {
      const name = `game${++databases}`;
      await run('psql', '-X', '-c', `create database ${name}`, urlOf('postgres'));
      return urlOf(name);
    },
    crash: () => run('pg_ctl', ...STOP),
    start,
    close: async () => remove(),
  };
}
