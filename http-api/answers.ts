// Whole answers in JSON, and the status that each error has.
import { EarshotError } from '../base/errors.js';
import type { ApiResponse, Headers } from './contracts.js';

export const JSON_TYPE = { 'content-type': 'application/json' };

const STATUSES: Readonly<Record<string, number>> = {
  'invalid-argument': 400,
  'invalid-filter': 400,
  unauthorized: 401,
  forbidden: 403,
  kicked: 403,
  'not-found': 404,
  'not-supported': 405,
  'id-taken': 409,
  superseded: 409,
  internal: 500,
};
/** No later try of the same request could pass these limits. */
const LIMITS_OF_SIZE = /limits\.max(Data|Frame)Bytes/;
const LIMITS_OF_SHAPE = /limits\.max(Depth|TextLength|Attrs|Props|ListValues)/;

const encoder = new TextEncoder();
export const bytesOf = (text: string): Uint8Array => encoder.encode(text);

/** An error whose answer needs headers of its own. */
export class ErrorWithHeaders extends EarshotError {
  readonly headers: Headers;

  constructor({ code, message }: Pick<EarshotError, 'code' | 'message'>, headers: Headers) {
    super(code, message);
    this.headers = headers;
  }
}

export const unavailable = (): EarshotError =>
  new EarshotError('closed', 'this broker is starting or stopping; try again, which may reach another');

export function answer(response: ApiResponse, status: number, body?: object, headers: Headers = {}): void {
  const bytes = body && bytesOf(`${JSON.stringify(body)}\n`);
  response.start(status, { ...(bytes && { ...JSON_TYPE, 'content-length': String(bytes.length) }), ...headers });
  if (bytes) response.write(bytes);
  response.end();
}

export function refuse(response: ApiResponse, error: EarshotError): void {
  const status = statusOf(error);
  answer(response, status, bodyOf(error), {
    ...(status === 401 && { 'www-authenticate': 'Bearer' }),
    ...((status === 429 || status === 503) && { 'retry-after': '1' }),
    // A client that keeps its connections would otherwise come back to the same broker.
    ...(error.code === 'closed' && { connection: 'close' }),
    ...(error instanceof ErrorWithHeaders && error.headers),
  });
}

export const bodyOf = ({ code, message }: EarshotError): object => ({ error: { code, message } });

function statusOf({ code, message }: EarshotError): number {
  if (code !== 'limit-exceeded') return STATUSES[code] ?? 503;
  return LIMITS_OF_SIZE.test(message) ? 413 : LIMITS_OF_SHAPE.test(message) ? 400 : 429;
}
