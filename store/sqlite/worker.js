// The thread that has a SQLite file open, and runs jobs on it. It is JavaScript, checked by the compiler, and imports no
// other source, so that Node can start it from the sources as well as from the build.
/** @import { Batch, Failure, Job, Reply, Statement } from './jobs.js' */
import { parentPort, workerData } from 'node:worker_threads';
import { DatabaseSync } from '@photostructure/sqlite';

/**
 * The binding's `all` drops the result code, so errors are known by SQLite's own text for each code.
 * @type {[Failure['kind'], RegExp][]}
 */
const KINDS = [
  ['locked', /database is locked|locking protocol/],
  ['full', /database or disk is full/],
  ['not a database', /file is not a database/],
];
const RETRY_MS = 1;
/** SQLite has no queue for its write lock. So a thread that has had it for long pauses, and those that wait find it free. */
const [TURN_MS, PAUSE_MS] = [40, 3];

const port = /** @type {import('node:worker_threads').MessagePort} */ (parentPort);
/** @type {InstanceType<typeof DatabaseSync> | undefined} */
let database;
/** @type {Map<string, ReturnType<InstanceType<typeof DatabaseSync>['prepare']>>} */
const prepared = new Map();

function open() {
  // With no timeout of SQLite's own, a write that waits for the lock holds up no read.
  const opened = new DatabaseSync(workerData, { timeout: 0 });
  try {
    opened.exec(`
      pragma synchronous = full; pragma fullfsync = on;
      pragma cache_size = -32000; pragma journal_size_limit = 67108864`);
  } catch (error) {
    opened.close();
    throw error;
  }
  return opened;
}

/** @param {Statement} statement @returns {unknown[][]} */
function run([sql, parameters = []]) {
  database ??= open();
  let statement = prepared.get(sql);
  if (!statement) {
    statement = database.prepare(sql);
    statement.setReturnArrays(true);
    prepared.set(sql, statement);
  }
  return statement.all(...parameters);
}

/** @param {Batch} batch */
function runBatch({ guards = [], statements }) {
  return guards.every((guard) => run(guard).length > 0) ? statements.flatMap(run) : null;
}

/** @param {Job} job @returns {Reply} */
function attempt({ id, mode, batches }) {
  let wasCommitting = false;
  try {
    if (mode !== 'bare') run([mode === 'write' ? 'begin immediate' : 'begin']);
    const results = batches.map(runBatch);
    wasCommitting = mode === 'write';
    if (mode !== 'bare') run(['commit']);
    return { id, results };
  } catch (error) {
    if (mode !== 'bare' && database?.isTransaction) run(['rollback']);
    const { message } = /** @type {Error} */ (error);
    const [kind] = KINDS.find(([, text]) => text.test(message)) ?? [];
    return { id, failure: { message, kind, wasCommitting } };
  }
}

/** Answers a job, unless the file is locked and there is time to try again. @param {Job} job */
function settle(job) {
  const reply = attempt(job);
  if ('failure' in reply && reply.failure.kind === 'locked' && process.hrtime.bigint() < job.deadlineNs) return false;
  port.postMessage(reply);
  return true;
}

/** @param {Job} job */
function serve(job) {
  if (!settle(job)) setTimeout(serve, RETRY_MS, job);
}

/** In order of arrival. The first stays here until its pause, if any, is over. @type {Job[]} */
const writes = [];
let heldMs = 0;

function serveWrites() {
  const startMs = performance.now();
  if (!settle(writes[0])) return void setTimeout(serveWrites, RETRY_MS);
  heldMs += performance.now() - startMs;
  if (heldMs < TURN_MS) return nextWrite();
  heldMs = 0;
  setTimeout(nextWrite, PAUSE_MS);
}

function nextWrite() {
  writes.shift();
  if (writes.length > 0) setImmediate(serveWrites);
}

port.on('message', (/** @type {Job | 'close'} */ job) => {
  if (job === 'close') {
    database?.close();
    port.close();
  } else if (job.mode !== 'write') serve(job);
  else if (writes.push(job) === 1) serveWrites();
});
