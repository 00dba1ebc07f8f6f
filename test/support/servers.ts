import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { chmodSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { TestContext } from 'vitest';
import {
  configure,
  findProgram,
  freePort,
  listening,
  notInstalled,
  type Program,
} from '../../bench/processes/programs.js';
import { startMqttServer } from '../../broker/index.js';

export { freePort };

export const BACKBONES = ['aedes', 'nats-server', 'mosquitto'] as const;
export type BackboneName = (typeof BACKBONES)[number];

/** The path of a program. Without it the test skips and says how to install it; in CI it fails instead. */
export function needProgram(name: string, context: Pick<TestContext, 'skip'>): string {
  const path = findProgram(name);
  if (path) return path;
  const message = notInstalled(name);
  if (process.env.CI === 'true') throw new Error(message);
  console.warn(`skipped: ${message}`);
  return context.skip(message);
}

export interface ServerSetup {
  port?: number;
  /** Lines of the server's own config file. Those for Mosquitto must say who may connect. */
  config?: string;
}

/** Starts nats-server or Mosquitto on a loopback port, a free one unless it is given. */
export async function startServer(name: Program, context: Pick<TestContext, 'skip'>, setup: ServerSetup = {}) {
  const program = needProgram(name, context);
  const port = setup.port ?? (await freePort());
  const folder = mkdtempSync(join(tmpdir(), 'earshot-'));
  // Started by root, Mosquitto reloads its config as another user.
  chmodSync(folder, 0o755);
  const { args, url } = configure(name, folder, port, setup.config);
  const child = spawn(program, args, { stdio: ['ignore', 'ignore', 'pipe'] });
  child.stderr.resume();
  const exited = once(child, 'exit');
  const kill = () => void child.kill('SIGKILL');
  process.on('exit', kill);
  await listening(port);
  return {
    url,
    port,
    signal: (signal: NodeJS.Signals) => child.kill(signal),
    /** Resolves once the server has read this config in place of its last. */
    async reload(config: string) {
      configure(name, folder, port, config);
      child.kill('SIGHUP');
      for await (const [text] of on(child.stderr, 'data')) {
        if (/Failed to reload/.test(text)) throw new Error(String(text));
        if (/Reloading config\.|Reloaded server/.test(text)) return;
      }
    },
    async close() {
      process.off('exit', kill);
      kill();
      await exited;
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

export function startBackbone(name: BackboneName, context: Pick<TestContext, 'skip'>, port?: number) {
  return name === 'aedes' ? startMqttServer({ port: port ?? 0 }) : startServer(name, context, { port });
}
