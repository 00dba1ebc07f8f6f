// The faults that `bench chaos` injects, and what each is allowed to cost.
import type { Scope } from '../../tooling/scope.js';
import type { RestartableServer } from './deployment.js';
import type { CutKind } from './relay.js';

export type Signal = 'SIGKILL' | 'SIGSTOP' | 'SIGTERM';

export type InjectedFault = FaultTerms &
  (
    | { readonly target: 'broker' | 'backbone'; readonly signal: Signal }
    | { readonly target: 'relay'; readonly cut: CutKind }
  );

interface FaultTerms {
  /** How long until the process is started again or resumed, or the cut ends. */
  downMs(graceMs: number): number;
  /** Whether events may be lost, with a gap; and whether objects may leave views, to come back later. */
  readonly mayLose: 'nothing' | 'events' | 'events-and-objects';
}

/** By then, peers have removed whatever a silent broker still held. */
export const pastGraceMs = (graceMs: number): number => Math.max(graceMs, 1000) + 1500;

const SIGNALS = {
  'kill-broker': { target: 'broker', signal: 'SIGKILL', downMs: pastGraceMs, mayLose: 'events' },
  'stop-broker': { target: 'broker', signal: 'SIGSTOP', downMs: pastGraceMs, mayLose: 'events' },
  'restart-broker': { target: 'broker', signal: 'SIGTERM', downMs: () => 0, mayLose: 'events' },
  'kill-backbone': { target: 'backbone', signal: 'SIGKILL', downMs: () => 1000, mayLose: 'nothing' },
  'stop-backbone': { target: 'backbone', signal: 'SIGSTOP', downMs: () => 1000, mayLose: 'nothing' },
  'restart-backbone': { target: 'backbone', signal: 'SIGTERM', downMs: () => 0, mayLose: 'nothing' },
  'long-outage': { target: 'backbone', signal: 'SIGKILL', downMs: pastGraceMs, mayLose: 'events-and-objects' },
} satisfies Record<string, InjectedFault>;

const CUTS = {
  'reset-path': { target: 'relay', cut: 'reset', downMs: () => 2000, mayLose: 'nothing' },
  'stall-path': { target: 'relay', cut: 'stall', downMs: () => 2000, mayLose: 'nothing' },
  'blackhole-path': { target: 'relay', cut: 'blackhole', downMs: () => 2000, mayLose: 'nothing' },
} satisfies Record<string, InjectedFault>;

export const FAULTS = { ...SIGNALS, ...CUTS };
export type FaultName = keyof typeof FAULTS;
export const SIGNAL_NAMES = Object.keys(SIGNALS) as FaultName[];
export const CUT_NAMES = Object.keys(CUTS) as FaultName[];

/** Resolves once the process is out of action, with the way to bring it back. */
export async function strike(scope: Scope, target: RestartableServer, signal: Signal): Promise<() => Promise<void>> {
  const { child } = target.server;
  if (signal === 'SIGSTOP') {
    child.process.kill(signal);
    return async () => void child.process.kill('SIGCONT');
  }
  await scope.step('a process to end', child.end(signal));
  return () => target.startAgain();
}
