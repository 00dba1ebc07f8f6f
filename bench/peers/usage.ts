// Reads another process's CPU time and memory from Linux's /proc.
import { readdirSync, readFileSync } from 'node:fs';

/** Of all the threads of a process. `schedstat` counts nanoseconds, where `stat` has only hundredths of a second. */
export function cpuSecondsOf(pid: number): number {
  let nanoseconds = 0;
  for (const thread of readdirSync(`/proc/${pid}/task`)) {
    nanoseconds += Number.parseInt(readFileSync(`/proc/${pid}/task/${thread}/schedstat`, 'latin1'), 10);
  }
  return nanoseconds / 1e9;
}

function statusOf(pid: number, name: string): string {
  return new RegExp(`^${name}:\\s+(\\S+)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'latin1'))?.[1] ?? '';
}

export function memoryMBOf(pid: number): number {
  return Number(statusOf(pid, 'VmRSS')) / 1024;
}

/** The numbers of the cores that this process may use. */
export function allowedCores(): number[] {
  return statusOf(process.pid, 'Cpus_allowed_list')
    .split(',')
    .flatMap((range) => {
      const [first, last = first] = range.split('-').map(Number);
      return Array.from({ length: last - first + 1 }, (_, at) => first + at);
    });
}
