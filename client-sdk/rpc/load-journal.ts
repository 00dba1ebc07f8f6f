import { lazy } from '../../base/lazy.js';

/** The one import of `journal.ts`. It is dynamic, so that a page which calls no object that must survive never downloads it. */
export const loadJournal = lazy(() => import('./journal.js'));
