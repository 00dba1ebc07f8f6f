// The subject on which an alert is forwarded, which may hold its key, zone and kind.
import { unknownName } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { SYNTAXES, type Syntax } from '../../transports/subjects.js';
import { digest } from '../digest.js';

const NAMES = ['key', 'zone', 'kind'] as const;
type Name = (typeof NAMES)[number];
export type SubjectOf = (alert: Readonly<Record<Name, string>>) => string;

const PLACEHOLDER = /\{([^{}]*)\}/g;
/** NATS hangs up on a line of more than 4 KB, which would hold back every later alert. */
const [MOST_LEVEL_LENGTH, MOST_TEMPLATE_LENGTH] = [200, 256];

/** One level with no wildcard, for either kind of server. `decodeURIComponent` gives the text back, unless it was cut. */
function asLevel(text: string): string {
  const encoded = encodeURIComponent(text).replace(
    /[.!~*'()]/g,
    (mark) => `%${mark.charCodeAt(0).toString(16).toUpperCase()}`,
  );
  return encoded.length <= MOST_LEVEL_LENGTH ? encoded : `${encoded.slice(0, MOST_LEVEL_LENGTH - 17)}~${digest(text)}`;
}

export function subjectTemplate(template: string, syntax: Syntax, refuse: (problem: string) => Error): SubjectOf {
  const names = Array.from(template.matchAll(PLACEHOLDER), ([, name]) => name);
  const unknown = names.find((name) => !NAMES.includes(name as Name));
  if (unknown !== undefined) throw refuse(unknownName(unknown, NAMES));
  if (new Set(names).size < names.length) throw refuse(`${show(template)} has a name in braces twice`);
  if (template.length > MOST_TEMPLATE_LENGTH) throw refuse(`it is longer than ${MOST_TEMPLATE_LENGTH} characters`);
  const misfit = syntax === SYNTAXES.nats ? /[\s*>{}\p{C}]|^\.|\.\.|\.$/u : /[+#{}\p{C}]|^\$/u;
  if (misfit.test(template.replace(PLACEHOLDER, 'x'))) {
    const example = ['alerts', '{zone}'].join(syntax.between);
    throw refuse(
      `nothing can be published on ${show(template)}; write a subject with no wildcard, such as "${example}"`,
    );
  }
  return (alert) => template.replace(PLACEHOLDER, (_, name: Name) => asLevel(alert[name]));
}
