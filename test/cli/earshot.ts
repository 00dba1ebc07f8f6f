import { spawn } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { onTestFinished, vi } from 'vitest';

const MAIN = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

export const eventually = <T>(check: () => T) => vi.waitFor(check, { timeout: 25_000, interval: 20 });

/** Starts the built command line, or another program. It is killed when the test ends, if it still runs. */
export function start(args: string[], { env = {}, preload = '', program = MAIN } = {}) {
  const flags = preload ? ['--import', preload] : [];
  const child = spawn(process.execPath, [...flags, program, ...args], { env: { ...process.env, ...env } });
  const printed = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].setEncoding('utf8').on('data', (text) => {
      printed[name] += text;
    });
  }
  // `close` also waits for any grandchild that shares the pipes.
  const ended = new Promise<number | string | null>((resolve) =>
    child.on('close', (code, signal) => resolve(code ?? signal)),
  ).then((code) => ({ code, ...printed, json: () => JSON.parse(printed.stdout) }));
  onTestFinished(() => void child.kill('SIGKILL'));
  return {
    child,
    printed,
    ended,
    json: () => eventually(() => JSON.parse(printed.stdout)),
    prints: (pattern: RegExp) =>
      eventually(() => {
        const match = pattern.exec(printed.stdout + printed.stderr);
        if (!match) throw new Error(`no ${pattern} in ${JSON.stringify(printed)}`);
        return match;
      }),
    stop(signal: NodeJS.Signals = 'SIGINT') {
      child.kill(signal);
      return ended;
    },
  };
}

export const run = (...args: Parameters<typeof start>) => start(...args).ended;

/** An orphan that has ended may stay listed where nothing reaps it, as in some containers. */
export function isAlive(pid: number): boolean {
  try {
    process.kill(pid, 0);
    return process.platform !== 'linux' || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, 'utf8'));
  } catch {
    return false;
  }
}

/** A folder with these files, by relative path, that is removed when the test ends. */
export function scratchFolder(files: Record<string, string | Uint8Array>): string {
  const folder = mkdtempSync(join(tmpdir(), 'earshot-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export const scratchFile = (name: string, content: string | Uint8Array) =>
  join(scratchFolder({ [name]: content }), name);

/** A loopback server that accepts connections and never answers. A fixed port that is taken already stays so. */
export async function silentServer(port = 0) {
  const sockets = [];
  const server = createServer((socket) => sockets.push(socket.on('error', () => {})));
  await new Promise((resolve) => server.on('error', resolve).listen(port, '127.0.0.1', () => resolve(undefined)));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return {
    port: port || (server.address() as AddressInfo).port,
    dialled: () =>
      eventually(() => {
        if (sockets.length === 0) throw new Error('nobody has connected');
      }),
  };
}
