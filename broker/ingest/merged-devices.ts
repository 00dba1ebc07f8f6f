// Notices when the reports of several devices get one key.
import { show } from '../../base/errors.js';
import type { IngestRule } from './rules.js';
import { keyAdvice } from './subject-pattern.js';

/**
 * One key on two subjects is taken for two devices. But below a final wildcard, feeds put what changes as a vehicle goes
 * on, such as its route and its map square. So in a rule with `keyFrom`, only the first level there counts, and only if
 * it changes back within `ttlMs`.
 */
export class MergedDevices {
  readonly #rule: IngestRule;
  /** By key, the first level below the final wildcard that it has left, and when. */
  readonly #left = new Map<string, { level: string; atMs: number }>();
  #hasWarned = false;

  constructor(rule: IngestRule) {
    this.#rule = rule;
  }

  /** Returns a warning, once. */
  check(key: string, before: string, subject: string, nowMs: number): string | undefined {
    if (this.#hasWarned || before === subject || before === '') return undefined;
    const { pattern, syntax, hasKeyFrom, ttlMs } = this.#rule;
    const [old, levels] = [before.split(syntax.between), subject.split(syntax.between)];
    const changed = levels.findIndex((level, at) => level !== old[at]);
    const at = changed < 0 ? levels.length : changed;
    const restAt = pattern.levels.indexOf(syntax.rest);
    if (hasKeyFrom && restAt >= 0 && at >= restAt) {
      if (at > restAt) return undefined;
      const left = this.#left.get(key);
      this.#left.set(key, { level: old[at], atMs: nowMs });
      if (!left || left.level !== levels[at] || nowMs - left.atMs > ttlMs) return undefined;
    }
    this.#hasWarned = true;
    this.#left.clear();
    const subjects = `${show(before)} and ${show(subject)}`;
    return `${subjects} both have the key ${show(key)}; if they are two devices, ${keyAdvice(pattern, at + 1)}`;
  }

  forget(key: string): void {
    this.#left.delete(key);
  }
}
