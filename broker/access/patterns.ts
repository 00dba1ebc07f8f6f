// The names in grants, in which a `*` at the end stands for any text, and `{user}` for the node's user.

/** A name of a grant, for one user. It is never parsed again, so nothing in the user's name has a meaning. */
export interface Pattern {
  readonly text: string;
  /** Whether any text may follow. */
  readonly isPrefix: boolean;
  /** Whether the user's name is part of it. The user may have chosen that. */
  readonly isPersonal: boolean;
}

/** A name of a grant, for any user: the texts between which the user's name goes. */
export interface Template {
  readonly parts: readonly string[];
  readonly isPrefix: boolean;
}

/** They are all of one length, so none begins with another. */
const UUID = /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/i;

export function fits({ text, isPrefix }: Pattern, name: string): boolean {
  return isPrefix ? name.startsWith(text) : name === text;
}

/** `\{user}` stands for those six characters. */
export function textTemplate(written: string, isPrefix = false): Template {
  return { parts: written.split(/(?<!\\)\{user\}/).map((part) => part.replaceAll('\\{user}', '{user}')), isPrefix };
}

/** `\*` at the end stands for the character. */
export function nameTemplate(written: string): Template {
  if (written.endsWith('\\*')) return textTemplate(`${written.slice(0, -2)}*`);
  return written.endsWith('*') ? textTemplate(written.slice(0, -1), true) : textTemplate(written);
}

export function patternFor({ parts, isPrefix }: Template, user: string): Pattern {
  return { text: parts.join(user), isPrefix, isPersonal: parts.length > 1 };
}

/**
 * Under `inbox/{user}/*`, all that the user `ann/x` would get belongs to `ann`. This finds such a shorter name, if there
 * is one: a beginning of `user` to which one of `siblings` gives some of what `template` gives to `user`.
 */
export function shorterOwner(template: Template, siblings: readonly Template[], user: string): string | undefined {
  if (template.parts.length === 1 || UUID.test(user)) return undefined;
  const own = patternFor(template, user);
  for (const sibling of siblings) {
    const separator = sibling.parts[1]?.[0];
    if (separator === undefined) continue;
    for (let at = user.indexOf(separator, 1); at > 0; at = user.indexOf(separator, at + 1)) {
      const other = patternFor(sibling, user.slice(0, at));
      if (fits(other, own.text) || fits(own, other.text)) return user.slice(0, at);
    }
  }
  return undefined;
}
