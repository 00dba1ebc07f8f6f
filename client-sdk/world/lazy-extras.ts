// A page downloads these when it first smooths, predicts, follows several objects, watches the globe, or is in a world with walls.
import { quiet } from '../../base/deferred.js';
import { lazy } from '../../base/lazy.js';
import type { Extras } from './extras.js';

export let extras: Extras | undefined;

const load = lazy(async () => (extras = await import('./extra-parts.js')));

export const loadExtras = (): Promise<Extras> => quiet(load());
