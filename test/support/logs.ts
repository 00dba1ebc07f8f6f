import { onTestFinished, vi } from 'vitest';

/** The messages that brokers of this process log as warnings, from now until the test ends. */
export function loggedWarnings(): string[] {
  const warnings: string[] = [];
  const write = vi.spyOn(process.stderr, 'write').mockImplementation((line) => {
    if (String(line).startsWith('{"level":40')) warnings.push(JSON.parse(String(line)).msg);
    return true;
  });
  onTestFinished(() => write.mockRestore());
  return warnings;
}
