import { lazy } from '../../base/lazy.js';

/** The import is dynamic, so that a page downloads them only to answer calls, to keep its own, or to call by id. */
export const loadLazyCallParts = lazy(() => import('./lazy-parts.js'));
