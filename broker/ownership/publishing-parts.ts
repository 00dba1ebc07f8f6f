import type { StateTable } from '../state/table.js';
import type { Claims } from './claims/claims.js';
import type { Succession } from './succession.js';

/**
 * The three parts that publish a state at this broker. `table` has its row, `claims` gets its key granted, and
 * `succession` keeps it in view when it moves to another broker or owner.
 */
export interface PublishingParts {
  readonly table: StateTable;
  readonly claims: Claims;
  readonly succession: Succession;
}
