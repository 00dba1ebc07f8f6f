import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { TestContext } from 'vitest';
import { startMqttServer } from '../../broker/index.js';

export const BACKBONES = ['aedes', 'nats-server', 'mosquitto'] as const;
export type BackboneName = (typeof BACKBONES)[number];

/** The path of a program. Without it the test skips and says how to install it; in CI it fails instead. */
export function needProgram(name: string, context: Pick<TestContext, 'skip'>): string {
  const folders = [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', '/usr/local/sbin', '/opt/homebrew/sbin'];
  const path = folders.map((folder) => join(folder, name)).find(existsSync);
  if (path) return path;
  const message = `${name} is not installed; on Debian or Ubuntu, run: sudo apt-get install ${name}`;
  if (process.env.CI === 'true') throw new Error(message);
  console.warn(`skipped: ${message}`);
  return context.skip(message);
}

export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function listening(port: number): Promise<void> {
  for (let tries = 0; tries < 400; tries++, await sleep(25)) {
    const probe = connect(port, '127.0.0.1');
    const isUp = await once(probe, 'connect').then(Boolean, () => false);
    probe.destroy();
    if (isUp) return;
  }
  throw new Error(`nothing listens on port ${port}`);
}

/** Starts a backbone server on a loopback port, a free one unless it is given. */
export async function startBackbone(name: BackboneName, context: Pick<TestContext, 'skip'>, fixedPort?: number) {
  if (name === 'aedes') return startMqttServer({ port: fixedPort ?? 0 });
  const program = needProgram(name, context);
  const port = fixedPort ?? (await freePort());
  const folder = mkdtempSync(join(tmpdir(), 'earshot-'));
  const config = join(folder, 'mosquitto.conf');
  writeFileSync(config, `listener ${port} 127.0.0.1\nallow_anonymous true\nset_tcp_nodelay true\n`);
  const args = name === 'mosquitto' ? ['-c', config] : ['-a', '127.0.0.1', '-p', String(port)];
  const child = spawn(program, args, { stdio: 'ignore' });
  const exited = once(child, 'exit');
  const kill = () => void child.kill('SIGKILL');
  process.on('exit', kill);
  await listening(port);
  return {
    url: `${name === 'mosquitto' ? 'mqtt' : 'nats'}://127.0.0.1:${port}`,
    async close() {
      process.off('exit', kill);
      kill();
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
