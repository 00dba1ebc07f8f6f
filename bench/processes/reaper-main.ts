// The entry of the process reaper. Each line of its input is a process id to guard, or its negative once that process has ended.
import { rmSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [folder, lifetimeMs] = process.argv.slice(2);
const guarded = new Set<number>();

function cleanUp(): void {
  for (const pid of guarded) {
    try {
      process.kill(pid, 'SIGKILL');
    } catch {
      // It has ended by itself.
    }
  }
  rmSync(folder, { recursive: true, force: true });
  process.exit(0);
}

setTimeout(cleanUp, Number(lifetimeMs));
// The input ends however the parent does, even by SIGKILL.
createInterface({ input: process.stdin })
  .on('line', (line) => (Number(line) > 0 ? guarded.add(Number(line)) : guarded.delete(-Number(line))))
  .on('close', cleanUp);
