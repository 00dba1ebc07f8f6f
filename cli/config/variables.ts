import { randomBytes } from 'node:crypto';
import { EarshotError, show } from '../../base/errors.js';

export type Environment = Readonly<Record<string, string | undefined>>;

/** `$${` is the way to write a literal `${`. */
const REFERENCE = /\$\$\{|\$\{[^}\n]*\}?/g;
const WELL_FORMED = /^\$\{([A-Za-z_]\w*)(?::-(.*))?\}$/;

/**
 * The references to environment variables in a config file. Each is masked by a plain word while the file is parsed,
 * and filled in afterwards, value by value. So a variable's text never meets the parser, and cannot add structure.
 */
export class Variables {
  readonly masked: string;
  readonly #references: string[] = [];
  readonly #mask: RegExp;

  constructor(text: string) {
    const word = `var${randomBytes(8).toString('hex')}`;
    this.#mask = new RegExp(`${word}_(\\d+)_`, 'g');
    this.masked = text.replace(REFERENCE, (reference) => `${word}_${this.#references.push(reference) - 1}_`);
  }

  /** The text as it stood in the file. */
  unmask(text: string): string {
    return text.replace(this.#mask, (_mask, index) => this.#references[index]);
  }

  fill(text: string, environment: Environment): string {
    return text.replace(this.#mask, (_mask, index) => resolve(this.#references[index], environment));
  }
}

function resolve(reference: string, environment: Environment): string {
  if (reference === '$${') return '${';
  const [, name, fallback] = WELL_FORMED.exec(reference) ?? [];
  if (name === undefined) {
    const forms = `write \${NAME} or \${NAME:-default}, or $\${ for the characters themselves`;
    throw new EarshotError('invalid-config', `${show(reference)} does not name a variable; ${forms}`);
  }
  const value = Object.hasOwn(environment, name) ? environment[name] : undefined;
  if (fallback !== undefined) return value || fallback;
  if (value === undefined) throw new EarshotError('invalid-config', `the environment variable ${name} is not set`);
  return value;
}
