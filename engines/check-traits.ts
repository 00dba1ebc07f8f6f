// Checks the traits of a user's engine.
import { checkBoolean, checkKeys, checkNumber, invalid } from '../base/arguments.js';
import { show } from '../base/errors.js';
import { completeTraits, type EngineTraits, type TileTraits } from './traits.js';

const TRAIT_NAMES = ['viewsDecidedBy', 'propsKeptBy', 'invitesViewers', 'takesInterestRule', 'watchScale', 'tiles'];

function checkChoice(value: string, path: string, one: string, other: string): void {
  if (value !== one && value !== other) throw invalid(path, `expected "${one}" or "${other}", got ${show(value)}`);
}

function checkTiles(tiles: TileTraits, path: string): void {
  checkKeys(tiles, path, ['defaultSideQuanta', 'beyondView']);
  checkNumber(tiles.defaultSideQuanta, `${path}.defaultSideQuanta`, 1);
  checkNumber(tiles.beyondView, `${path}.beyondView`, 0);
}

/** Returns them as `completeTraits` does. */
export function checkTraits(traits: EngineTraits, path: string): EngineTraits {
  checkKeys(traits, path, TRAIT_NAMES);
  const checked = completeTraits(traits);
  checkChoice(checked.viewsDecidedBy, `${path}.viewsDecidedBy`, 'broker', 'node');
  checkChoice(checked.propsKeptBy, `${path}.propsKeptBy`, 'broker', 'owner');
  checkBoolean(checked.invitesViewers, `${path}.invitesViewers`);
  checkBoolean(checked.takesInterestRule, `${path}.takesInterestRule`);
  checkNumber(checked.watchScale, `${path}.watchScale`, 1);
  if (traits.tiles !== undefined) checkTiles(traits.tiles, `${path}.tiles`);
  if (checked.takesInterestRule && checked.viewsDecidedBy === 'node') {
    throw invalid(`${path}.takesInterestRule`, 'a rule runs in the broker, so it needs viewsDecidedBy: "broker"');
  }
  if (checked.viewsDecidedBy === 'broker' && (checked.watchScale !== 1 || checked.tiles)) {
    const name = checked.tiles ? 'tiles' : 'watchScale';
    throw invalid(`${path}.${name}`, 'a watch that is wider than its view needs viewsDecidedBy: "node"');
  }
  return checked;
}

/** Both must have come from `completeTraits`. */
export function areSameTraits(a: EngineTraits, b: EngineTraits): boolean {
  return JSON.stringify(a) === JSON.stringify(b);
}
