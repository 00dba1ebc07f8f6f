// Checks the `ingest` option, and turns each entry into a rule.
import { invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import type { Limits } from '../../protocol/limits.js';
import { isEngineTopic } from '../../protocol/pubsub/events.js';
import { type BackboneSettings, backboneSettings, withOwnClientId } from '../../transports/backbone-settings.js';
import { SYNTAXES, type Syntax } from '../../transports/subjects.js';
import type { IngestOptions } from '../config/options.js';
import { digest } from '../digest.js';
import { fieldAt, levelAt, parseSelector, type Selector } from './selectors.js';
import { type Complain, keyAdvice, keyLevelOf, parsePattern, type SubjectPattern } from './subject-pattern.js';

export interface Attribute {
  readonly name: string;
  readonly selector: Selector;
  readonly isCoordinate: boolean;
  /** Set for a latitude or a longitude. */
  readonly mostDegrees: number | undefined;
}

interface Condition {
  readonly selector: Selector;
  /** Set if only one value passes. */
  readonly isExact?: boolean;
  test(value: unknown): boolean;
}

/** One entry of `ingest`, checked. */
export interface IngestRule {
  /** The publisher of the rule's states, whichever broker takes the reports. No node's id has this form. */
  readonly nodeId: string;
  readonly server: BackboneSettings;
  readonly syntax: Syntax;
  /** In the server's own syntax. */
  readonly subscribe: string;
  readonly pattern: SubjectPattern;
  readonly topic: string;
  readonly ttlMs: number;
  /** It has a list of `attrs`, and no named level, `keyFrom`, `when` or `time`. Such a rule converts and removes nothing. */
  readonly isPlain: boolean;
  readonly key: Selector;
  /** Set if the key is one level of the subject. */
  readonly keyLevel: number | undefined;
  readonly hasKeyFrom: boolean;
  readonly when: readonly Condition[];
  readonly attrs: readonly Attribute[];
  readonly time: Selector | undefined;
  /** What is doubtful about the rule as it is written. */
  readonly warnings: readonly string[];
}

type Given = Omit<IngestOptions, 'url'> & { readonly url?: unknown; readonly ttlMs: number };
/** By name, the attributes that hold degrees, and the most of those. */
type Degrees = ReadonlyMap<string, number>;

const DEGREES: Degrees = new Map([
  ...['lat', 'latitude'].map((name) => [name, 90] as const),
  ...['lon', 'lng', 'long', 'longitude'].map((name) => [name, 180] as const),
]);

function select(text: string, key: string, { names }: SubjectPattern, complain: Complain): Selector {
  return parseSelector(text, names, (problem) => complain(key, problem));
}

function keyOf({ keyFrom, keyLevel }: Given, pattern: SubjectPattern, complain: Complain): Selector {
  if (keyFrom !== undefined && keyLevel !== undefined) throw complain('keyFrom', 'give either it or keyLevel');
  if (keyFrom === undefined && (keyLevel !== undefined || pattern.names.size === 0)) {
    const level = keyLevelOf(keyLevel, pattern, complain);
    return levelAt(level, `level ${level} of the subject`);
  }
  const text = keyFrom ?? Array.from(pattern.names.keys(), (name) => `{${name}}`).join('/');
  const key = select(text, 'keyFrom', pattern, complain);
  if (key.isOptional || key.divisor) throw complain('keyFrom', `${show(text)}: a key takes neither ? nor /`);
  return key;
}

function conditionsOf({ when = {} }: Given, pattern: SubjectPattern, complain: Complain): Condition[] {
  return Object.entries(when).map(([name, wanted]) => {
    const isBare = !/^[${]/.test(name);
    if (isBare && name.includes('.'))
      throw complain('when', `write $.${name} for a nested field, or $['${name}'] for one whose name has a dot`);
    const selector = isBare ? fieldAt([name], name) : select(name, 'when', pattern, complain);
    if (selector.divisor || (selector.text.startsWith('{') && selector.readsPayload))
      throw complain('when', `${show(name)}: expected one field or one level`);
    if (typeof wanted === 'object' && 'exists' in wanted)
      return { selector, test: (value) => (value !== undefined && value !== null) === wanted.exists };
    const isNegated = typeof wanted === 'object' && 'not' in wanted;
    const values = [isNegated ? wanted.not : wanted].flat();
    if (values.some((value) => Number.isInteger(value) && !Number.isSafeInteger(value)))
      throw complain('when', `the number for ${show(name)} has lost digits; write it as text`);
    // A level is always text, and devices differ in whether they quote a number.
    const texts = new Set(values.map(String));
    const test = (value: unknown): boolean =>
      typeof value !== 'object' && value !== undefined && texts.has(String(value)) !== isNegated;
    return { selector, test, isExact: !isNegated && texts.size === 1 };
  });
}

function attributesOf({ attrs }: Given, pattern: SubjectPattern, degrees: Degrees, complain: Complain): Attribute[] {
  const selectors: [string, Selector][] = Array.isArray(attrs)
    ? Array.from(new Set<string>(attrs), (name) => [name, fieldAt([name], name)])
    : Object.entries(attrs).map(([name, text]) => [name, select(text, `attrs.${name}`, pattern, complain)]);
  return selectors.map(([name, selector]) => {
    const mostDegrees = degrees.get(name);
    return { name, selector, mostDegrees, isCoordinate: mostDegrees !== undefined || name === 'x' || name === 'y' };
  });
}

function warningsAbout({ attrs }: Given, key: Selector, when: readonly Condition[], pattern: SubjectPattern): string[] {
  const { levels, syntax } = pattern;
  const fixed = when.flatMap(({ selector, isExact }) => (isExact ? selector.levels : []));
  const unused = levels.findIndex((level, at) => level === syntax.one && ![...key.levels, ...fixed].includes(at));
  const path = Array.isArray(attrs) ? attrs.find((name) => /^\$\.|\./.test(name)) : undefined;
  const warnings: string[] = [];
  if (unused >= 0 && !key.readsPayload) {
    const advice = keyAdvice(pattern, 0);
    warnings.push(`the key leaves out level ${unused}, so devices that differ only there become one; ${advice}`);
  }
  if (path !== undefined) {
    const example = `{ ${path.split('.').at(-1)}: ${path.startsWith('$') ? '' : '$.'}${path} }`;
    warnings.push(`${show(path)} in a list of attrs is one name; for a nested field write attrs: ${example}`);
  }
  return warnings;
}

function ruleFrom(given: Given, limits: Limits, degrees: Degrees, complain: Complain): IngestRule {
  const { url, topic, ttlMs, keyFrom } = given;
  const server = backboneSettings(url, given, (key, problem) => complain(key && key !== 'urls' ? key : 'url', problem));
  const syntax = SYNTAXES[server.kind];
  const pattern = parsePattern(given.subscribe, syntax, complain);
  const [subscribe, key] = [pattern.levels.join(syntax.between), keyOf(given, pattern, complain)];
  const attrs = attributesOf(given, pattern, degrees, complain);
  const time = given.time === undefined ? undefined : select(given.time, 'time', pattern, complain);
  if (time?.divisor) throw complain('time', 'its unit is told from its size, so leave out the division');
  if (isEngineTopic(topic)) throw complain('topic', `${show(topic)} begins with "$", which is kept for the engines`);
  if (attrs.length > limits.maxAttrs) throw complain('attrs', 'there are more than limits.maxAttrs');
  for (const [option, names] of Object.entries({ topic: [topic], attrs: attrs.map(({ name }) => name) })) {
    if (names.some(({ length }) => length > limits.maxTextLength)) throw complain(option, 'past limits.maxTextLength');
  }
  const keyLevel = key.readsPayload || /\}.|.\{/.test(key.text) ? undefined : key.levels[0];
  const places = server.servers.map(({ host, port }) => `${host.toLowerCase()}:${port}`).sort();
  const nodeId = `ingest-${digest(JSON.stringify([places, subscribe, topic, keyLevel ?? key.text]))}`;
  const when = conditionsOf(given, pattern, complain);
  const isPlain = Array.isArray(given.attrs) && pattern.names.size === 0 && !(keyFrom ?? given.when ?? time);
  return {
    ...{ nodeId, server, syntax, subscribe, pattern, topic, ttlMs, isPlain, key, keyLevel, attrs, time },
    hasKeyFrom: keyFrom !== undefined,
    when,
    warnings: warningsAbout(given, key, when, pattern),
  };
}

/** The `axes` of `fences` are coordinates too, whatever their names. */
export function rulesFrom(
  given: readonly Given[],
  limits: Limits,
  backbone: BackboneSettings | undefined,
  fences: readonly { readonly topic: string; readonly axes: readonly string[] }[],
): IngestRule[] {
  const rules: IngestRule[] = [];
  for (const [at, each] of given.entries()) {
    const complain: Complain = (key, problem) => invalid(`ingest.${at}.${key}`, problem, 'invalid-config');
    const degrees = new Map(DEGREES);
    for (const { topic, axes } of fences) if (topic === each.topic) degrees.set(axes[0], 180).set(axes[1], 90);
    const rule = ruleFrom(each, limits, degrees, complain);
    const twin = rules.findIndex(({ nodeId }) => nodeId === rule.nodeId);
    if (twin >= 0) throw complain('topic', `rule ${twin} puts the same reports there already`);
    const earlier = [backbone, ...rules.map(({ server }) => server)];
    const warnings = rule.warnings.map((warning) => `ingest.${at}: ${warning}`);
    rules.push({ ...rule, warnings, server: withOwnClientId(rule.server, `ingest${at}`, earlier) });
  }
  return rules;
}
