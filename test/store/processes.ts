import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { root } from '../support/imports.js';

/** Runs a program on the built package, with `store` open and the helpers of `samples.ts` at hand. */
export function withStore(kind: 'sqlite' | 'postgres', place: string, program: string) {
  const source = `
    import { ${kind}Store } from 'earshot/store';
    import { create, field, head, put, save } from './dist/store/conformance/samples.js';
    const store = await ${kind}Store(${JSON.stringify(place)}).open({});
    ${program}`;
  const child = spawn(process.execPath, ['--input-type=module', '-e', source], {
    cwd: root,
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const lines: string[] = [];
  const output = createInterface(child.stdout).on('line', (line) => lines.push(line));
  return { child, lines, started: once(output, 'line'), ended: once(child, 'close').then(([code]) => code) };
}

/** Saves `a` and `b` together for up to 20 s, and prints each revision that is confirmed. */
export const SAVING = `
  let pair = ['a', 'b'].map((id) => create(head('main', id, { revision: 0 })));
  for (const endMs = Date.now() + 20_000; Date.now() < endMs; pair = pair.map(({ head }) => save(head))) {
    if (!(await store.write([pair]))[0]) break;
    console.log(pair[0].head.revision);
  }
  await store.close();`;

export const PAIR = ['a', 'b'].map((id) => ({ scope: 'main', id }));
