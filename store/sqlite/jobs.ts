// The messages between a SQLite connection and its worker thread, which knows nothing of the tables.

export type Statement = readonly [sql: string, parameters?: readonly (string | number | null)[]];

/** Statements that are run only if each guard returns a row. */
export interface Batch {
  readonly guards?: readonly Statement[];
  readonly statements: readonly Statement[];
}

/** `read` and `write` are one transaction each. With `bare` the statements begin and end their own, if any. */
export type Mode = 'read' | 'write' | 'bare';

export interface Job {
  readonly id: number;
  readonly mode: Mode;
  readonly batches: readonly Batch[];
  /** Until when a locked file is tried again, on `process.hrtime`, which threads share. */
  readonly deadlineNs: bigint;
}

/** For each batch, the rows of all its statements, or `null` if a guard returned none. */
export type Results = (unknown[][] | null)[];

export interface Failure {
  readonly message: string;
  readonly kind: 'locked' | 'full' | 'not a database' | undefined;
  readonly wasCommitting: boolean;
}

export type Reply = { readonly id: number } & ({ readonly results: Results } | { readonly failure: Failure });
