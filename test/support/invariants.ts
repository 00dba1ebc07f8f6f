// Runs before each test file: a broken invariant fails its test, whoever caught the error.
import { afterAll, afterEach } from 'vitest';
import { checkInvariants, throwIfInvariantBroke } from '../../base/invariant.js';

checkInvariants();
afterEach(throwIfInvariantBroke);
afterAll(throwIfInvariantBroke);
