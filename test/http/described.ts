// Holds every answer that these tests get to the OpenAPI file.
import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import { parse } from 'yaml';

export const OPENAPI = parse(readFileSync(new URL('../../http-api/openapi.yaml', import.meta.url), 'utf8'));

const ajv = new Ajv2020({ strict: false }).addSchema({ components: OPENAPI.components }, 'api');

export function checkSchema({ $ref }: { $ref: string }, value: unknown): void {
  if (!ajv.validate(`api${$ref}`, value))
    throw new Error(`${JSON.stringify(value)} is no ${$ref}: ${ajv.errorsText()}`);
}

/** The file's description of an answer. A request that is for none of its operations can only fail. */
export function contentOf(method: string, target: string, status: number, type = '') {
  const [, , kind, ...names] = target.split('?')[0].split('/');
  const path = `/v1/${kind}/{topic}${kind === 'states' && names.length > 1 ? '/{key}' : ''}`;
  const operation = names[0] && OPENAPI.paths[path]?.[method.toLowerCase()];
  if (!operation && status >= 400) return OPENAPI.components.responses.Invalid.content['application/json'];
  const listed = operation.responses[status];
  if (!listed) throw new Error(`the OpenAPI file has no ${status} for ${method} ${path}`);
  const { content } = listed.$ref ? OPENAPI.components.responses[listed.$ref.split('/').pop()] : listed;
  if (!content?.[type.split(';')[0]] !== !type)
    throw new Error(`${method} ${path} is not said to answer ${status} with "${type}"`);
  return content?.[type.split(';')[0]];
}

/** One answer, as it arrives. */
export class Answer {
  status = 0;
  headers: Record<string, string> = {};
  text = '';
  /** A stream's messages, by name. */
  readonly messages = [];
  body;
  outcome: 'open' | 'ended' | 'aborted' = 'open';
  readonly #request: [method: string, target: string];
  readonly #decoder = new TextDecoder('utf-8', { fatal: true });
  #content;
  #unread = '';

  constructor(method: string, target: string) {
    this.#request = [method, target];
  }

  get names(): string[] {
    return this.messages.map(([name]) => name);
  }

  /** The status, and the error if there is one. */
  get summary(): string {
    const { error } = this.body ?? {};
    return error ? `${this.status} ${error.code}: ${error.message}` : String(this.status);
  }

  start(status: number, headers): void {
    Object.assign(this, { status, headers });
    this.#content = contentOf(...this.#request, status, headers['content-type']);
  }

  take(bytes: Uint8Array): void {
    const text = this.#decoder.decode(bytes, { stream: true });
    this.text += text;
    if (!this.#content['x-events']) return;
    const blocks = (this.#unread + text).split('\n\n');
    this.#unread = blocks.pop();
    for (const block of blocks) {
      const fields = Object.fromEntries(block.split(/\r\n?|\n/).map((line) => line.split(/: ?(.*)/s)));
      if (fields.data === undefined) continue;
      const message = [fields.event ?? 'message', JSON.parse(fields.data)];
      checkSchema(this.#content['x-events'][message[0]], message[1]);
      this.messages.push(message);
    }
  }

  end(): void {
    this.outcome = 'ended';
    if (this.#content?.schema.$ref === undefined) return;
    this.body = JSON.parse(this.text);
    checkSchema(this.#content.schema, this.body);
  }
}

export interface Sending {
  /** Anything but text or bytes is sent as JSON. */
  body?: unknown;
  token?: string;
  headers?: Record<string, string>;
}

export const LIVE = { accept: 'text/event-stream' };

export const bytesOf = (body: unknown): Buffer =>
  Buffer.from(typeof body === 'string' || body instanceof Uint8Array ? body : (JSON.stringify(body) ?? ''));

export const headersOf = ({ token, headers }: Sending) => ({
  ...(token && { authorization: `Bearer ${token}` }),
  ...headers,
});

export const queryOf = (values: object): string =>
  `?${new URLSearchParams(Object.entries(values).map(([name, value]) => [name, JSON.stringify(value)]))}`;
