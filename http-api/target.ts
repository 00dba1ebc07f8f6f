// Reads a request's method, path and query as one of the routes.
import { invalid, unknownName } from '../base/arguments.js';
import { EarshotError, show } from '../base/errors.js';
import { ErrorWithHeaders } from './answers.js';

/** `key` is empty for the routes that have none. */
export interface Target {
  readonly route: 'publish' | 'subscribe' | 'watch' | 'put' | 'delete';
  readonly topic: string;
  readonly key: string;
  readonly query: ReadonlyMap<string, string>;
}

const ROUTES: Readonly<Record<string, Readonly<Record<string, Target['route']>>>> = {
  '/v1/events/TOPIC': { GET: 'subscribe', POST: 'publish' },
  '/v1/states/TOPIC': { GET: 'watch' },
  '/v1/states/TOPIC/KEY': { PUT: 'put', DELETE: 'delete' },
};
/** A credential may stand in the query only where a browser's EventSource, which cannot set headers, needs it. */
const PARAMETERS: Readonly<Record<Target['route'], readonly string[]>> = {
  subscribe: ['filter', 'access_token', 'guest'],
  watch: ['filter', 'options', 'access_token', 'guest'],
  publish: [],
  put: [],
  delete: [],
};
const SLASHES = 'write a slash within a topic or a key as %2F';

export function readTarget(method: string, target: string): Target {
  // Bytes that a client has left unescaped arrive as Latin-1. No URL parser is used, since it would drop a key such as "..".
  const escaped = target.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`);
  const [path, ...search] = escaped.split('?');
  const [, , kind, ...names] = path.split('/').map(decoded);
  if (path === '/v1/openapi.json') throw wrongMethod(path, ['GET'], method);
  if ((kind !== 'events' && kind !== 'states') || !names[0]) {
    const known = Object.keys(ROUTES).join(', ');
    throw new EarshotError('not-found', `there is no route ${show(path)}; there are ${known} and /v1/openapi.json`);
  }
  if (kind === 'states' && names.length > 2)
    throw invalid('path', `it is not clear where the topic ends and the key begins; ${SLASHES}`);
  const hasKey = kind === 'states' && names.length === 2;
  const pattern = `/v1/${kind}/TOPIC${hasKey ? '/KEY' : ''}`;
  const methods = Object.keys(ROUTES[pattern]);
  if (!methods.includes(method)) {
    const hint = hasKey ? `; to read states, GET /v1/states/TOPIC, and ${SLASHES}` : '';
    throw wrongMethod(pattern, methods, method, hint);
  }
  const route = ROUTES[pattern][method];
  const [topic, key] = hasKey ? names : [names.join('/'), ''];
  return { route, topic, key, query: readQuery(search.join('?'), PARAMETERS[route]) };
}

function wrongMethod(pattern: string, methods: readonly string[], method: string, hint = ''): EarshotError {
  const message = `${pattern} takes ${methods.join(' and ')}, not ${method}${hint}`;
  return new ErrorWithHeaders({ code: 'not-supported', message }, { allow: methods.join(', ') });
}

function readQuery(search: string, known: readonly string[]): Map<string, string> {
  const query = new Map<string, string>();
  for (const pair of search.replaceAll('+', ' ').split('&').filter(Boolean)) {
    const [name, ...value] = pair.split('=').map(decoded);
    if (known.length === 0) throw invalid('query', 'this route takes none; use the body, and the header Authorization');
    if (!known.includes(name)) throw invalid('query', unknownName(name, known));
    if (query.has(name)) throw invalid('query', `${show(name)} is given twice`);
    query.set(name, value.join('='));
  }
  return query;
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // The text is not quoted, since it may be a token.
    throw invalid('URL', 'it is not percent-encoded UTF-8; write a percent sign as %25');
  }
}
