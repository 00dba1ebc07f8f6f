import type { StateTable } from '../state/table.js';
import type { Claims } from './claims/claims.js';
import type { Succession } from './succession.js';

/** What it takes to publish a state at this broker: a row in the table, a claim for its key, and a way to pass it on. */
export interface StateStore {
  readonly table: StateTable;
  readonly claims: Claims;
  readonly succession: Succession;
}
