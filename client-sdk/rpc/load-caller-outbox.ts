import { lazy } from '../../base/lazy.js';

/** It is dynamic, so that a page which handles no calls never downloads `caller-outbox.ts`. */
export const loadCallerOutbox = lazy(() => import('./caller-outbox.js'));
