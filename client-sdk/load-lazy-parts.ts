import { lazy } from '../base/lazy.js';

/** A page that only spawns, looks and calls plain objects, on open ground and a built-in engine, never downloads them. */
export const loadLazyParts = lazy(() => import('./lazy-parts.js'));
