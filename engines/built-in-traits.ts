// What brokers know of each built-in engine, apart from its code.
import { AREA_TRAITS } from './area/area-traits.js';
import { TILE_TRAITS } from './tile/tile-traits.js';
import { completeTraits } from './traits.js';

export const BUILT_IN_TRAITS = {
  cached: completeTraits({ viewsDecidedBy: 'broker', propsKeptBy: 'broker' }),
  area: completeTraits(AREA_TRAITS),
  tile: completeTraits(TILE_TRAITS),
  object: completeTraits({
    viewsDecidedBy: 'broker',
    propsKeptBy: 'owner',
    invitesViewers: true,
    takesInterestRule: true,
  }),
};
