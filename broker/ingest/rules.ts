// Checks the `ingest` option, and turns each entry into a rule.
import { invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import type { Limits } from '../../protocol/limits.js';
import { isEngineTopic } from '../../protocol/pubsub/events.js';
import type { BackboneSettings } from '../../transports/backbone-settings.js';
import { backboneSettings } from '../../transports/backbone-settings.js';
import { SYNTAXES, type Syntax } from '../../transports/subjects.js';
import type { IngestOptions } from '../config/options.js';
import { digest } from '../digest.js';

/** One entry of `ingest`, checked. */
export interface IngestRule
  extends Required<Pick<IngestOptions, 'subscribe' | 'topic' | 'keyLevel' | 'attrs' | 'ttlMs'>> {
  /** The publisher of the rule's states, whichever broker takes the reports. No node's id has this form. */
  readonly nodeId: string;
  readonly server: BackboneSettings;
  readonly syntax: Syntax;
}

type Given = Omit<IngestOptions, 'url'> & { readonly url?: unknown; readonly ttlMs: number };
type Complain = (key: string, problem: string) => Error;

const hasWildcard = (pattern: string, { between, one, rest }: Syntax): boolean =>
  pattern.split(between).some((level) => level === one || level === rest);

/** A pattern that is written for the other kind of server would match nothing, so it is translated. */
function levelsOf(pattern: string, syntax: Syntax, complain: Complain): string[] {
  const written = [syntax, ...Object.values(SYNTAXES)].find((each) => hasWildcard(pattern, each)) ?? syntax;
  const levels = pattern.split(written.between);
  const refuse = (problem: string): Error => complain('subscribe', `${show(pattern)} ${problem}`);
  const misfit = syntax === SYNTAXES.nats ? /^$|[\s.*>\0]/ : /[/+#\0]/;
  if (levels[0] === '$share') throw refuse('is shared out, but each broker must hear every report; leave out $share');
  return levels.map((level, at) => {
    if (level === written.one) return syntax.one;
    if (level === written.rest && at === levels.length - 1) return syntax.rest;
    if (level === written.rest) throw refuse(`has ${level} before its last level`);
    if (misfit.test(level)) throw refuse(`cannot have the level ${show(level)}; a wildcard is a level of its own`);
    return level;
  });
}

function keyLevelOf({ keyLevel }: Given, levels: readonly string[], syntax: Syntax, complain: Complain): number {
  const wild = levels.findIndex((level) => level === syntax.one || level === syntax.rest);
  const pattern = show(levels.join(syntax.between));
  if (keyLevel === undefined) {
    if (wild < 0) throw complain('keyLevel', `${pattern} has no wildcard, so say which level names the device`);
    return wild;
  }
  const isFixed = levels[keyLevel] !== syntax.one && (levels.at(-1) !== syntax.rest || keyLevel < levels.length - 1);
  if (keyLevel >= levels.length && isFixed)
    throw complain('keyLevel', `${pattern} has no level ${keyLevel}; levels count from 0`);
  if (isFixed && wild >= 0)
    throw complain('keyLevel', `every device would get the key ${show(levels[keyLevel])}; did you mean ${wild}?`);
  return keyLevel;
}

function ruleFrom(given: Given, limits: Limits, complain: Complain): IngestRule {
  const { url, topic, attrs, ttlMs } = given;
  const server = backboneSettings(url, given, (key, problem) => complain(key && key !== 'urls' ? key : 'url', problem));
  const syntax = SYNTAXES[server.kind];
  const levels = levelsOf(given.subscribe, syntax, complain);
  const [subscribe, keyLevel] = [levels.join(syntax.between), keyLevelOf(given, levels, syntax, complain)];
  if (isEngineTopic(topic)) throw complain('topic', `${show(topic)} begins with "$", which is kept for the engines`);
  if (attrs.length > limits.maxAttrs) throw complain('attrs', 'there are more than limits.maxAttrs');
  for (const [key, names] of Object.entries({ topic: [topic], attrs })) {
    if (names.some(({ length }) => length > limits.maxTextLength)) throw complain(key, 'past limits.maxTextLength');
  }
  const places = server.servers.map(({ host, port }) => `${host.toLowerCase()}:${port}`).sort();
  const nodeId = `ingest-${digest(JSON.stringify([places, subscribe, topic, keyLevel]))}`;
  return { nodeId, server, syntax, subscribe, topic, keyLevel, attrs: [...new Set(attrs)], ttlMs };
}

/** A server takes one connection for each client id, so a rule that repeats one of this broker's gets a suffix. */
function withOwnClientId(rule: IngestRule, at: number, earlier: readonly (BackboneSettings | undefined)[]): IngestRule {
  const { server } = rule;
  const { clientId } = server;
  // Ports are not compared, since one server may listen on several.
  const isRival = (other: BackboneSettings | undefined): boolean =>
    other?.clientId === clientId &&
    server.servers.some(({ host }) => other?.servers.some((each) => each.host.toLowerCase() === host.toLowerCase()));
  if (clientId === undefined || !earlier.some(isRival)) return rule;
  return { ...rule, server: { ...server, clientId: `${clientId}-ingest${at}` } };
}

export function rulesFrom(given: readonly Given[], limits: Limits, backbone?: BackboneSettings): IngestRule[] {
  const rules: IngestRule[] = [];
  for (const [at, each] of given.entries()) {
    const complain: Complain = (key, problem) => invalid(`ingest.${at}.${key}`, problem, 'invalid-config');
    const rule = ruleFrom(each, limits, complain);
    const twin = rules.findIndex(({ nodeId }) => nodeId === rule.nodeId);
    if (twin >= 0) throw complain('topic', `rule ${twin} puts the same reports there already`);
    rules.push(withOwnClientId(rule, at, [backbone, ...rules.map(({ server }) => server)]));
  }
  return rules;
}
