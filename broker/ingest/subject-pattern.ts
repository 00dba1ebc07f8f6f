// A rule's `subscribe`: its wildcards, and the names that it gives them.
import { show } from '../../base/errors.js';
import { SYNTAXES, type Syntax } from '../../transports/subjects.js';

export type Complain = (key: string, problem: string) => Error;

export interface SubjectPattern {
  readonly syntax: Syntax;
  /** In the server's own syntax, with a wildcard for each named level. */
  readonly levels: readonly string[];
  /** The place of each named level, counted from 0. */
  readonly names: ReadonlyMap<string, number>;
}

const NAMED = /^\{([\p{L}_][\p{L}\p{N}_-]*)\}$/u;

const hasWildcard = (pattern: string, { between, one, rest }: Syntax): boolean =>
  pattern.split(between).some((level) => level === one || level === rest || NAMED.test(level));

/** A pattern that is written for the other kind of server would match nothing, so it is translated. */
export function parsePattern(pattern: string, syntax: Syntax, complain: Complain): SubjectPattern {
  const written = [syntax, ...Object.values(SYNTAXES)].find((each) => hasWildcard(pattern, each)) ?? syntax;
  const given = pattern.split(written.between);
  const refuse = (problem: string): Error => complain('subscribe', `${show(pattern)} ${problem}`);
  const misfit = syntax === SYNTAXES.nats ? /^$|[\s.*>\0]/ : /[/+#\0]/;
  if (given[0] === '$share') throw refuse('is shared out, but each broker must hear every report; leave out $share');
  const names = new Map<string, number>();
  const levels = given.map((level, at) => {
    const name = NAMED.exec(level)?.[1];
    if (name !== undefined && names.has(name)) throw refuse(`names two levels ${level}`);
    if (name !== undefined) names.set(name, at);
    if (name !== undefined || level === written.one) return syntax.one;
    if (level === written.rest && at === given.length - 1) return syntax.rest;
    if (level === written.rest) throw refuse(`has ${level} before its last level`);
    if (misfit.test(level) || /\{.*\}/.test(level))
      throw refuse(`cannot have the level ${show(level)}; a wildcard is a level of its own, and a name is one word`);
    return level;
  });
  return { syntax, levels, names };
}

/** The level that is the key in a rule with neither `keyFrom` nor named levels. */
export function keyLevelOf(
  keyLevel: number | undefined,
  { levels, syntax }: SubjectPattern,
  complain: Complain,
): number {
  const wild = levels.findIndex((level) => level === syntax.one || level === syntax.rest);
  const pattern = show(levels.join(syntax.between));
  if (keyLevel === undefined) {
    if (wild >= 0) return wild;
    throw complain('keyLevel', `${pattern} has no wildcard, so say which level names the device, or give keyFrom`);
  }
  const isFixed = levels[keyLevel] !== syntax.one && (levels.at(-1) !== syntax.rest || keyLevel < levels.length - 1);
  if (keyLevel >= levels.length && isFixed)
    throw complain('keyLevel', `${pattern} has no level ${keyLevel}; levels count from 0`);
  if (isFixed && wild >= 0)
    throw complain('keyLevel', `every device would get the key ${show(levels[keyLevel])}; did you mean ${wild}?`);
  return keyLevel;
}

/** What to write so that every wildcard among a subject's first `count` levels is a part of the key. */
export function keyAdvice({ levels, names, syntax }: SubjectPattern, count: number): string {
  const nameAt = new Map(Array.from(names, ([name, at]) => [at, name]));
  const isOpen = levels.at(-1) === syntax.rest;
  const fixed = isOpen ? levels.slice(0, -1) : levels;
  const parts: string[] = [];
  const named = Array.from({ length: Math.max(count, fixed.length) }, (_, at) => {
    if (at < fixed.length && fixed[at] !== syntax.one) return fixed[at];
    parts.push(`{${nameAt.get(at) ?? `level${at}`}}`);
    return parts.at(-1);
  });
  const subscribe = [...named, ...(isOpen && syntax === SYNTAXES.mqtt ? [syntax.rest] : [])].join(syntax.between);
  return `write subscribe: ${JSON.stringify(subscribe)} and keyFrom: ${JSON.stringify(parts.join('/'))}`;
}
