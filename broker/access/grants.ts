// Checks a token's `earshot` claim, and fills in its defaults.
import { z } from 'zod';
import { isPlainObject } from '../../base/arguments.js';
import { EarshotError, messageOf } from '../../base/errors.js';
import { DEFAULT_LIMITS } from '../../protocol/limits.js';
import { type Condition, parseFilter } from '../../protocol/pubsub/filter.js';
import { isEngineTopic } from '../../protocol/pubsub/keys.js';
import { expected, section, text, whole } from '../config/schema.js';

export function fits(pattern: string, name: string): boolean {
  if (pattern.endsWith('\\*')) return name === `${pattern.slice(0, -2)}*`;
  return pattern.endsWith('*') ? name.startsWith(pattern.slice(0, -1)) : name === pattern;
}

const list = <Item extends z.ZodType>(item: Item) => z.array(item, expected('a list')).default([]);
const flag = z.boolean(expected('true or false')).default(false);
const distance = expected('a number, 0 or more');

const where = z
  .unknown()
  .optional()
  .transform((filter, context): readonly Condition[] => {
    try {
      return filter === undefined ? [] : parseFilter(filter, 'filter', DEFAULT_LIMITS);
    } catch (error) {
      context.addIssue(messageOf(error));
      return [];
    }
  });

const topicGrant = section({
  topic: text.refine((topic) => !isEngineTopic(topic), 'topics that begin with "$" belong to the engines; use worlds'),
  where,
});

const spawnGrant = section({ type: text.default('*'), id: text.optional(), max: whole(0, 2 ** 31).optional() });

const viewGrant = section({
  follow: text.optional(),
  maxRange: z.number(distance).min(0, distance).optional(),
  where,
  props: z.array(z.string(expected('a name')), expected('a list of names')).optional(),
});

const worldGrant = section({
  spawn: list(spawnGrant),
  views: list(viewGrant),
  call: list(text),
  broadcast: list(text),
  host: flag,
});

/** Every section is strict, since a misspelt restriction would otherwise grant more than was meant. */
const grants = section({
  publish: list(topicGrant),
  subscribe: list(topicGrant),
  worlds: z.preprocess(
    (value = {}) => (isPlainObject(value) ? new Map(Object.entries(value)) : value),
    z.map(text, worldGrant, expected('an object of worlds by name')),
  ),
  admin: flag,
});

/** The `earshot` claim, checked, with every default filled in. */
export type Rights = z.output<typeof grants>;
export type TopicRight = z.output<typeof topicGrant>;
export type SpawnRight = z.output<typeof spawnGrant>;
export type ViewRight = z.output<typeof viewGrant>;
export type WorldRights = z.output<typeof worldGrant>;

/** `path` names the claim in the error, which has the given code. */
export function parseGrants(claim: unknown, path: string, code: string): Rights {
  const { data, error } = grants.safeParse(claim);
  if (data) return data;
  const [issue] = error.issues;
  throw new EarshotError(code, `${[path, ...issue.path].join('.')}: ${issue.message}`);
}
