// The ways in which map makers say "this is a wall". Tiled itself has no such notion.
import { quote } from '../error.js';
import { type Fields, isFields, list, text, truth } from '../read/values.js';

const COLLISION = /^colli(sions?|des?|ders?|dables?|ding)$|^collision(layer|map|mask)s?$/;
const BARRIER = /^(walls?|solids?|obstacles?|block(s|ed|ing|ers?)|impassable|unwalkable|barriers?)$/;
const NEGATION = /^(no|non|not|without)$/;
const PASSAGE = /^(walkable|passable)$/;
/** Words that a property's name may have round the one that matters, as in `isSolid` or `ge_collide`. */
const FILLER = /^(is|has|can|ge)$/;

/** Whether something is a wall, and the reason as a phrase. */
export interface Mark {
  readonly isWall: boolean;
  readonly reason: string;
}

function wordsOf(name: string): string[] {
  const spaced = name.replace(/([a-z])([A-Z])/g, '$1 $2');
  return spaced.toLowerCase().match(/[a-z]+/g) ?? [];
}

function says(name: string, pattern: RegExp): boolean {
  const words = wordsOf(name);
  return words.some((word) => pattern.test(word)) && !words.some((word) => NEGATION.test(word));
}

export const saysCollision = (name: string): boolean => says(name, COLLISION);

/** Such a name is weak evidence: a layer called `walls` is often only their artwork. */
export const saysBarrier = (name: string): boolean => says(name, BARRIER);

/** Tiled 1.9 wrote `class` where other versions write `type`. */
export const classOf = (item: Fields): string => text(item.class) || text(item.type);

/** What the properties or else the class of a layer, tile or object say, if anything. */
export function markOf(item: Fields, className: string): Mark | undefined {
  // Before Tiled 1.2, JSON held properties as one object.
  const properties = isFields(item.properties)
    ? Object.entries(item.properties).map(([name, value]) => ({ name, value }))
    : list(item.properties, 'properties').filter(isFields);
  let denial: Mark | undefined;
  for (const property of properties) {
    const name = text(property.name);
    const word = wordsOf(name)
      .filter((part) => !FILLER.test(part))
      .join('');
    const value = truth(property.value);
    if (value === undefined || !(COLLISION.test(word) || BARRIER.test(word) || PASSAGE.test(word))) continue;
    const mark = { isWall: value !== PASSAGE.test(word), reason: `the property ${quote(name)} = ${value}` };
    if (mark.isWall) return mark;
    denial = mark;
  }
  return denial ?? (saysCollision(className) ? { isWall: true, reason: `the class ${quote(className)}` } : undefined);
}
