// The config file's schema may change its form, so it is judged by what it accepts: samples made from the release's.
import { Ajv } from 'ajv';
import { type Build, readJson } from '../builds.js';

const schemaOf = (build: Build) => readJson(build.resolve('earshot/config.schema.json'));

/** Each config that the build's schema accepts, and each default. */
export function configOf(build: Build, released: Build): string[] {
  const schema = schemaOf(build);
  const accepts = new Ajv({ strict: false, code: { optimize: false } }).compile(schema);
  const accepted = samplesOf(schemaOf(released)).filter((sample) => accepts(sample));
  return [...accepted.map((sample) => `accepts ${JSON.stringify(sample)}`), ...defaultsOf(schema, 'config')];
}

/** Values that between them use every key, every listed value and every bound. */
function samplesOf(schema): unknown[] {
  if (schema.anyOf) return schema.anyOf.flatMap(samplesOf);
  if (schema.enum) return schema.enum;
  if ('const' in schema) return [schema.const];
  return [schema.type].flat().flatMap((type): unknown[] => {
    if (type === 'object') return objectsOf(schema);
    if (type === 'array') return samplesOf(schema.items).map((item) => [item]);
    if (type === 'boolean') return [true, false];
    if (type === 'null') return [null];
    if (type === 'string') return ['text', '/path', `\${NAME}`].filter((text) => RegExp(schema.pattern).test(text));
    const least = schema.minimum ?? (schema.exclusiveMinimum ?? 0) + 1e-9;
    return [least, schema.maximum ?? (schema.exclusiveMaximum ?? 1e9) - 1e-6];
  });
}

/** One with only the keys that are required, and then each value of each key in turn. */
function objectsOf({ properties = {}, required = [], additionalProperties }): unknown[] {
  const least = Object.fromEntries(required.map((key) => [key, samplesOf(properties[key])[0]]));
  const keys = { ...properties, ...(typeof additionalProperties === 'object' && { anyName: additionalProperties }) };
  const others = Object.entries(keys).flatMap(([key, inner]) =>
    samplesOf(inner).map((value) => ({ ...least, [key]: value })),
  );
  return [least, ...others];
}

function defaultsOf(schema, path: string): string[] {
  if (typeof schema !== 'object') return [];
  return [
    ...('default' in schema ? [`${path} is by default ${JSON.stringify(schema.default)}`] : []),
    ...(schema.anyOf ?? []).flatMap((branch) => defaultsOf(branch, path)),
    ...[schema.items, schema.additionalProperties].flatMap((inner) => defaultsOf(inner, `${path}.*`)),
    ...Object.entries(schema.properties ?? {}).flatMap(([key, inner]) => defaultsOf(inner, `${path}.${key}`)),
  ];
}
