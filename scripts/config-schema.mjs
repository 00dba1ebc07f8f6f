// Writes the config file's JSON Schema, for editors. Its keys and bounds come from the schema that the broker itself
// checks with, and its descriptions from the comments on the options' types.
import { readFileSync, writeFileSync } from 'node:fs';
import { z } from 'zod';
import { ENGINE_PATH } from '../dist/broker/config/modules.js';
import { optionsSchema } from '../dist/broker/config/schema.js';
import { ENGINE_NAMES } from '../dist/engines/registry.js';

const COMMENTED = [
  'broker/config/options.ts',
  'broker/config/limits.ts',
  'protocol/limits.ts',
  'transports/backbone-options.ts',
];
const TEXT = { type: 'string' };
const TEXTS = { type: 'array', items: TEXT };
const VARIABLE = { type: 'string', pattern: '\\$\\{[A-Za-z_]' };

/** By key, what a file may have where the broker's schema checks with code, or takes several forms. Elsewhere that is text. */
const FORMS = {
  adminPort: () => ({ anyOf: [{ type: 'integer', minimum: 0, maximum: 65535 }, { enum: ['auto', false] }, VARIABLE] }),
  engine: () => ({ ...TEXT, anyOf: [{ enum: ENGINE_NAMES }, { pattern: ENGINE_PATH.source }, VARIABLE] }),
  grants: () => ({ type: 'object' }),
  guests: () => ({ type: 'object' }),
  map: () => ({ type: ['string', 'object', 'null'] }),
  transport: (section) => ({ anyOf: [TEXT, TEXTS, section] }),
  url: () => ({ anyOf: [TEXT, TEXTS] }),
  zones: () => ({ type: ['string', 'object'] }),
  walls: (list) => ({ anyOf: [TEXT, list] }),
};

function convert(schema) {
  const { $schema: _, ...json } = z.toJSONSchema(schema, {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
    override({ zodSchema: { def }, jsonSchema }) {
      if (def.type === 'pipe' && def.in.def.type === 'custom') Object.assign(jsonSchema, convert(def.out));
      if (def.type === 'map')
        Object.assign(jsonSchema, { type: 'object', additionalProperties: convert(def.valueType) });
      delete jsonSchema.format;
      // JSON has no infinity, which the other branch lets pass.
      if (def.type === 'union')
        jsonSchema.anyOf = jsonSchema.anyOf.filter((each) => each.const !== Number.POSITIVE_INFINITY);
    },
  });
  return json;
}

/** For each type, its members' comments by name. */
const types = COMMENTED.flatMap((file) => readFileSync(file, 'utf8').split(/^export /m)).map((source) => {
  const members = source.matchAll(/^ +\/\*\*((?:(?!\*\/).)*)\*\/\n +(\w+)\??:/gms);
  return new Map(Array.from(members, ([, comment, name]) => [name, comment.replace(/\s*\n\s*\*?\s*/g, ' ').trim()]));
});

/** Types may share a member's name, so the one that is most like the section counts. */
function descriptionOf(key, keys) {
  const likeness = (type) => keys.filter((each) => type.has(each)).length;
  return types
    .filter((type) => type.has(key))
    .sort((a, b) => likeness(b) - likeness(a))[0]
    ?.get(key);
}

function forFile(json) {
  const { type, properties, additionalProperties: values, items, anyOf } = json;
  if (properties) {
    const keys = Object.keys(properties);
    const entries = keys.map((key) => {
      const property = forFile(properties[key]);
      return [key, { description: descriptionOf(key, keys), ...(FORMS[key]?.(property) ?? property) }];
    });
    return { ...json, properties: Object.fromEntries(entries) };
  }
  if (values) return { ...json, additionalProperties: forFile(values) };
  if (items) return { ...json, items: forFile(items) };
  if (anyOf) return { ...json, anyOf: anyOf.map(forFile) };
  if (type === undefined) return { ...json, ...TEXT };
  return type === 'string' && !json.enum && !json.pattern ? json : { default: json.default, anyOf: [json, VARIABLE] };
}

const schema = forFile(convert(optionsSchema.omit({ server: true })));
const head = { $schema: 'http://json-schema.org/draft-07/schema#', title: 'The config file of earshot serve' };
schema.properties.$schema = TEXT;
writeFileSync('dist/config.schema.json', `${JSON.stringify({ ...head, ...schema }, null, 2)}\n`);
