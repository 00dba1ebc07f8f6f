// Declares a command's flags and examples to Commander, and holds the flags that several commands share.
import { type Command, Option } from 'commander';
import { invalid } from '../base/arguments.js';
import { messageOf } from '../base/errors.js';
import { optional, type Parameter, whole } from '../tooling/parameters.js';

export const TICK = optional('ms', 'milliseconds between frames to a node (default: 50)', whole(1, 60_000));

export const ADMIN_PORT = optional(
  'port',
  'the port of the inspector, the probes and the metrics, or "off" (default: 7401, or a free one if that is taken)',
  (text) => (text === 'off' ? false : whole(0, 65535)(text)),
);

export function flagFor(name: string): string {
  return `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
}

export function addFlags(command: Command, parameters: Readonly<Record<string, Parameter<unknown>>>): void {
  for (const [name, { placeholder, help, parse, fallback }] of Object.entries(parameters)) {
    const option = new Option(`${flagFor(name)} <${placeholder}>`, help)
      .default(fallback)
      .argParser((text, earlier) => {
        try {
          return parse(text, earlier);
        } catch (error) {
          throw invalid(flagFor(name), messageOf(error));
        }
      });
    command.addOption(option);
  }
}

export function addExamples(command: Command, examples: readonly string[]): void {
  command.addHelpText('after', `\nExamples:\n${examples.map((example) => `  earshot ${example}`).join('\n')}`);
}
