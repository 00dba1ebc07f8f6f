// Finds and sets up the backbone servers that are programs of their own.
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { EarshotError } from '../../base/errors.js';

export const PROGRAMS = ['nats-server', 'mosquitto'] as const;
export type Program = (typeof PROGRAMS)[number];

/** Packages put servers in these, which are seldom on a user's PATH. */
const SERVER_FOLDERS = ['/usr/sbin', '/usr/local/sbin', '/opt/homebrew/sbin'];
const LISTEN_TRIES = 1000;
const LISTEN_POLL_MS = 10;

export function findProgram(name: string): string | undefined {
  const folders = [...(process.env.PATH ?? '').split(delimiter), ...SERVER_FOLDERS];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

export function notInstalled(name: string): string {
  if (name === 'dotnet' || name === 'mono')
    return `${name} is not installed; docs/csharp.md says what the C# tests need`;
  const from = name === 'mosquitto_pub' ? 'mosquitto-clients' : name;
  return `${name} is not installed; on Debian or Ubuntu, run: sudo apt-get install ${from}`;
}

/** Writes a config for a server on loopback into `folder`. `more` replaces the line that lets anyone connect to Mosquitto. */
export function configure(name: Program, folder: string, port: number, more?: string): { args: string[]; url: string } {
  const file = join(folder, `${name}.conf`);
  const lines =
    name === 'mosquitto'
      ? ['set_tcp_nodelay true', `listener ${port} 127.0.0.1`, more ?? 'allow_anonymous true']
      : [`listen: "127.0.0.1:${port}"`, more ?? ''];
  writeFileSync(file, `${lines.join('\n')}\n`);
  return { args: ['-c', file], url: `${name === 'mosquitto' ? 'mqtt' : 'nats'}://127.0.0.1:${port}` };
}

/** It is below the ports that the system hands out, so no other socket is given it while its server is not running. */
export async function freePort(): Promise<number> {
  for (let tries = 1; ; tries++) {
    const port = randomInt(20_000, 32_000);
    const server = createServer().listen(port, '127.0.0.1');
    try {
      await once(server, 'listening');
      await once(server.close(), 'close');
      return port;
    } catch (error) {
      if (tries === 100) throw error;
    }
  }
}

/** Resolves once a loopback port takes connections. */
export async function listening(port: number): Promise<void> {
  for (let tries = 0; tries < LISTEN_TRIES; tries++, await sleep(LISTEN_POLL_MS)) {
    const probe = connect(port, '127.0.0.1');
    const isUp = await once(probe, 'connect').then(Boolean, () => false);
    probe.destroy();
    if (isUp) return;
  }
  throw new EarshotError('timed-out', `No server has come to listen on port ${port}.`);
}
