import { execFile } from 'node:child_process';

/** What a script prints. It rejects unless the script exits with one of `statuses`. */
export function outputOfNode(args: string[], { cwd = process.cwd(), statuses = [0] } = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(process.execPath, args, { cwd, timeout: 55_000, killSignal: 'SIGKILL' }, (error, stdout) => {
      if (error && !statuses.includes(error.code as number)) reject(error);
      else resolve(stdout);
    });
  });
}
