import { lazy } from '../../base/lazy.js';

/** The one import of `calls-by-id.ts`. It is dynamic, so that a page which calls only what it sees never downloads it. */
export const loadCallsById = lazy(() => import('./calls-by-id.js'));
