import { existsSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';

/** A container's share of CPU time under cgroup v2, as `QUOTA PERIOD` or `max PERIOD`. Node 20 does not look at it. */
const QUOTA_FILE = '/sys/fs/cgroup/cpu.max';

/** How many cores this process can keep busy. */
export function usableCores(): number {
  const [quota, period] = existsSync(QUOTA_FILE) ? readFileSync(QUOTA_FILE, 'utf8').split(' ').map(Number) : [];
  return Math.min(availableParallelism(), Math.ceil(quota / period) || Number.POSITIVE_INFINITY);
}
