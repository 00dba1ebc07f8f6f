// Every scenario. Those that wait longest come first, so that they overlap the rest.
import type { Scenario } from '../stage.js';
import { ACCESS } from './access.js';
import { CALLS } from './calls.js';
import { DRAWING } from './drawing.js';
import { EVENTS } from './events.js';
import { FAULTS } from './faults.js';
import { STATES } from './states.js';
import { VIEWS } from './views.js';
import { WORLDS } from './worlds.js';

export const SCENARIOS: readonly Scenario[] = [FAULTS, ACCESS, WORLDS, DRAWING, VIEWS, CALLS, STATES, EVENTS].flat();
