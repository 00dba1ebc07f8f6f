// What brokers know of the area engine. It is kept apart from the engine's code, which is loaded only when a world
// needs it.
import type { EngineTraits } from '../traits.js';

/**
 * A view's rectangle is wider than the view by this share of its reach, and is redrawn when half of that is used up.
 */
export const PAD_SHARE = 0.25;

export const AREA_TRAITS: EngineTraits = { viewsDecidedBy: 'node', propsKeptBy: 'owner', watchScale: 1 + PAD_SHARE };
