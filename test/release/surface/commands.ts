import { fileURLToPath } from 'node:url';
import type { Build } from '../builds.js';
import { outputOfNode } from './run-node.js';

const PRINT_HELP = fileURLToPath(new URL('print-help.mjs', import.meta.url));

/** Each command with its arguments, flags and defaults, from its help. Descriptions may be reworded. */
export async function commandsOf(build: Build): Promise<string[]> {
  const pages: Record<string, string> = JSON.parse(await outputOfNode([PRINT_HELP, build.command]));
  return Object.entries(pages).flatMap(([command, help]) => {
    const unwrapped = help.replace(/\n {3,}/g, ' ');
    const usage = /^Usage: (.*)/.exec(unwrapped)[1];
    const facts = [usage.replace(' [options]', '').replace(/([<[])[\w-]+/g, '$1value')];
    for (const [, names, value, description] of unwrapped.matchAll(/^ {2}((?:-\w, )?--[\w-]+)( [<[]\S+)? +(.*)/gm)) {
      const byDefault = /\(default: (.*)\)$/.exec(description)?.[1];
      for (const flag of names.split(', ')) {
        facts.push(`${command} ${flag}${value ? ' VALUE' : ''}`);
        if (byDefault) facts.push(`${command} ${flag} is by default ${byDefault}`);
      }
    }
    return facts;
  });
}
