// The parts of calls that a page may never need. They are one chunk, since each further one splits the page's own code.
export { outboxOf } from './caller-outbox.js';
export { CallsById } from './calls-by-id.js';
export { CallJournal } from './journal.js';
