import { readFileSync } from 'node:fs';
import { Ajv } from 'ajv';

export const configSchema = JSON.parse(readFileSync(new URL('../../dist/config.schema.json', import.meta.url), 'utf8'));

/** As an editor would judge a config. YAML's `.inf` is a number to it. */
export const fitsConfigSchema = new Ajv({ allowUnionTypes: true, strictNumbers: false }).compile(configSchema);
