import type { Limits } from '../../protocol/limits.js';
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

/** An object's type and its count of teleports are attributes too, but no part of the user's allowance. */
export function objectLimits(limits: Limits): Limits {
  return { ...limits, maxAttrs: limits.maxAttrs + 2 };
}
