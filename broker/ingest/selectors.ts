// How a rule names a part of a report: a field such as `$.position.lat`, or a template such as `{user}/{$.id}`.
import { invalid, unknownName } from '../../base/arguments.js';
import { show } from '../../base/errors.js';

/** One message from a device. */
export interface Message {
  /** Of its subject. */
  readonly levels: readonly string[];
  readonly json: unknown;
}

export interface Selector {
  /** As the user wrote it, for errors. */
  readonly text: string;
  readonly isOptional: boolean;
  /** Set if the value is a number, which is to be divided by this. */
  readonly divisor?: number;
  /** Set if it selects a whole field at the top of the payload. */
  readonly topField?: string;
  /** The levels of the subject that it reads. */
  readonly levels: readonly number[];
  readonly readsPayload: boolean;
  /** A field that is absent gives `undefined`. */
  read(message: Message): unknown;
}

type Refuse = (problem: string) => Error;

const STEP = /\.([^.[\]\s?/{}*]+)|\[(\d+)\]|\['([^']*)'\]|\["([^"]*)"\]/y;
const ENDING = /^(\?)?(?:\s*\/\s*(\d[\d.]*(?:e-?\d+)?))?(\?)?$/i;

export function fieldAt(steps: readonly string[], text: string): Selector {
  const read = ({ json }: Message): unknown => {
    let value = json;
    for (const step of steps) {
      if (typeof value !== 'object' || value === null || !Object.hasOwn(value, step)) return undefined;
      value = (value as Record<string, unknown>)[step];
    }
    return value;
  };
  const topField = steps.length === 1 ? steps[0] : undefined;
  return { text, isOptional: false, topField, levels: [], readsPayload: true, read };
}

export function levelAt(level: number, text: string): Selector {
  return { text, isOptional: false, levels: [level], readsPayload: false, read: ({ levels }) => levels[level] };
}

function parseField(text: string, refuse: Refuse): Selector {
  const steps: string[] = [];
  let end = 1;
  STEP.lastIndex = end;
  for (let step = STEP.exec(text); step; step = STEP.exec(text)) {
    steps.push(step[1] ?? step[2] ?? step[3] ?? step[4]);
    end = STEP.lastIndex;
  }
  const ending = ENDING.exec(text.slice(end));
  if (steps.length === 0 || !ending)
    throw refuse(`${show(text)} is not a field; write one as $.gps.lat, $.points[0] or $['gps.lat']`);
  const divisor = ending[2] === undefined ? undefined : Number(ending[2]);
  if (divisor !== undefined && !(divisor > 0 && Number.isFinite(divisor)))
    throw refuse(`${show(text)} must divide by a number above 0`);
  return { ...fieldAt(steps, text.slice(0, end)), isOptional: Boolean(ending[1] ?? ending[3]), divisor };
}

/** A field's value as a part of a text, such as a key. */
export function textOf(selector: Selector, message: Message): string {
  const value = selector.read(message);
  if (typeof value === 'number' || (typeof value === 'string' && value !== '')) return String(value);
  throw invalid(
    selector.text,
    `expected a number or a non-empty string, got ${value === undefined ? 'nothing' : show(value)}`,
  );
}

function parseTemplate(text: string, names: ReadonlyMap<string, number>, refuse: Refuse): Selector {
  // Every second piece stood in braces.
  const pieces = text.split(/\{([^{}]*)\}/).map((piece, at): string | Selector => {
    if (at % 2 === 0) {
      if (/[{}]/.test(piece)) throw refuse(`${show(text)} has a brace without its partner`);
      return piece;
    }
    if (piece.startsWith('$')) {
      const field = parseField(piece, refuse);
      if (field.isOptional || field.divisor) throw refuse(`${show(text)}: a field in braces takes neither ? nor /`);
      return field;
    }
    const level = names.get(piece);
    if (level !== undefined) return levelAt(level, `{${piece}}`);
    if (names.size > 0) throw refuse(`the level ${unknownName(piece, [...names.keys()])}`);
    throw refuse(`subscribe names no level {${piece}}; a field of the payload is {$.${piece}}`);
  });
  const parts = pieces.filter((piece) => typeof piece !== 'string');
  if (parts.length === 0) throw refuse(`expected a field such as $.${text}, or a level such as {${text}}`);
  if (parts[0].text === text) return parts[0];
  return {
    text,
    isOptional: false,
    levels: parts.flatMap(({ levels }) => levels),
    readsPayload: parts.some(({ readsPayload }) => readsPayload),
    read: (message) => pieces.map((piece) => (typeof piece === 'string' ? piece : textOf(piece, message))).join(''),
  };
}

/** `names` are the named levels of the rule's subjects. */
export function parseSelector(text: string, names: ReadonlyMap<string, number>, refuse: Refuse): Selector {
  return text.startsWith('$') ? parseField(text, refuse) : parseTemplate(text, names, refuse);
}
