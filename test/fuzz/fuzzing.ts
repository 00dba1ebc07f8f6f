import { mutated } from '../../bench/abuse/mutate.js';
import { seededRandom } from '../../testing/random.js';

/** `FUZZ=100 npx vitest run test/fuzz` tries a hundred times as many cases, and `SEED=17` replays one. */
const SCALE = Number(process.env.FUZZ ?? 1);
export const AMPLY = { timeout: 60_000 * SCALE };

export function seedsUpTo(count: number): number[] {
  return process.env.SEED ? [Number(process.env.SEED)] : Array.from({ length: count * SCALE }, (_, seed) => seed);
}

export const pick = <T>(items: readonly T[], random: () => number): T => items[Math.floor(random() * items.length)];

const WORDS = [
  ...['', '0', '-1', '-0', '0.5', '1e-320', '1e308', '1e999', '4294967296', '9007199254740993', 'NaN', '0x10', '1,5'],
  ...['null', 'true', '[]', '{}', '[[]]', '""', '"', '__proto__', 'constructor', '*', '\0', '\n', '\ufeff', '\ud83d'],
];

/** As `mutated`, but mostly by whole words and lines, which gets past a text's syntax more often. */
export function mutatedText(valid: Uint8Array, random: () => number): Uint8Array {
  const kind = random();
  if (kind < 0.2) return mutated(valid, random);
  const parts = Buffer.from(valid)
    .toString()
    .split(kind < 0.35 ? /(?<=\n)/ : /([\w.+-]+)/);
  const at = Math.floor(random() * parts.length) | Number(kind >= 0.35);
  parts[at] = kind < 0.3 || kind > 0.8 ? pick(parts, random) : pick(WORDS, random);
  return Buffer.from(parts.join(''));
}

interface Target {
  readonly samples: readonly (string | Uint8Array)[];
  readonly cases: number;
  /** The codes with which it may refuse. Anything else that it throws is a fault. */
  readonly codes: readonly string[];
  read(input: Uint8Array): unknown;
}

/** Reads each sample, and then mutants of them. Returns the faults, each with the seed that replays it. */
export async function faultsOf({ samples, cases, codes, read }: Target): Promise<string[]> {
  const [faults, outcomes] = [new Map<string, string>(), new Set<string>()];
  for (const sample of samples) await read(Buffer.from(sample));
  for (const seed of seedsUpTo(cases)) {
    const random = seededRandom(seed);
    const sample = pick(samples, random);
    let input: Uint8Array = Buffer.from(sample);
    do input = (typeof sample === 'string' ? mutatedText : mutated)(input, random);
    while (random() < 0.3);
    try {
      await read(input);
      outcomes.add('taken');
    } catch (error) {
      const { code, stack = '' } = error as NodeJS.ErrnoException;
      const shown = JSON.stringify(Buffer.from(input).toString(typeof sample === 'string' ? 'utf8' : 'hex'));
      if (codes.includes(String(code))) outcomes.add('refused');
      else faults.set(stack.split('\n    at ')[1], `seed ${seed}: ${stack.slice(0, 400)} on ${shown.slice(0, 300)}`);
    }
  }
  const untried = process.env.SEED ? [] : ['taken', 'refused'].filter((outcome) => !outcomes.has(outcome));
  return [...faults.values(), ...untried.map((outcome) => `no mutant was ${outcome}`)];
}
