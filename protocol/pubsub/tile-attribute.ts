/** The attribute that says which tile a state is on. */
export const TILE = 'tile';
