import type { Scalar } from '../../protocol/scalars.js';

/** The attributes of an object's state, beside its pose. Tags have a prefix, so that they may have any name. */
export const TYPE = 'type';
export const TELEPORTS = 'jumps';
export const AXES = ['x', 'y'] as const;
const TAG_PREFIX = '#';

export function tagAttr(tag: string): string {
  return TAG_PREFIX + tag;
}

export function tagsIn(attrs: Readonly<Record<string, Scalar>>): [string, Scalar][] {
  return Object.entries(attrs)
    .filter(([name]) => name.startsWith(TAG_PREFIX))
    .map(([name, value]) => [name.slice(TAG_PREFIX.length), value]);
}
