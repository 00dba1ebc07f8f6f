// Reads the bank's store from outside the game, as a backup does: all characters as of one moment.
import { unpack } from '../../protocol/codec/values.js';
import { openSql } from '../../store/backup.js';
import type { SqlConnection } from '../../store/sql/connection.js';
import type { Account } from './accounts.js';

export class Auditor {
  readonly #place: string;
  #connection: SqlConnection | undefined;
  /** A connection does one thing at a time. */
  #last: Promise<unknown> = Promise.resolve();

  constructor(place: string) {
    this.#place = place;
  }

  /** Rejects while the store is down. */
  read(): Promise<Map<string, Account>> {
    return this.#inTurn(async () => {
      this.#connection ??= await openSql(this.#place, false);
      const accounts = new Map<string, Account>();
      for await (const page of this.#connection.snapshot()) {
        for (const { head, fields } of page.filter(({ head }) => head.deletedMs === 0)) {
          const entries = fields.map(({ name, value }) => [name, unpack(value)]);
          accounts.set(head.id, Object.fromEntries(entries));
        }
      }
      return accounts;
    });
  }

  /** With no connection meanwhile, so that a SQLite file is left as a crash leaves it, and the game must recover it. */
  whileClosed(work: () => Promise<void>): Promise<void> {
    return this.#inTurn(async () => {
      await this.#connection?.close();
      this.#connection = undefined;
      await work();
    });
  }

  close(): Promise<void> {
    return this.whileClosed(async () => {});
  }

  #inTurn<Result>(task: () => Promise<Result>): Promise<Result> {
    const result = this.#last.then(task);
    this.#last = result.catch(() => {});
    return result;
  }
}
