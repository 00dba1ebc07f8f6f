// The messages between `bench bots` and the processes that run its scripts.
import type { BotGroup, GroupOptions } from './bot-group.js';

export type Methods = Pick<BotGroup, 'add' | 'ping' | 'begin' | 'end' | 'sightings' | 'moves'> & {
  load(options: GroupOptions): void;
};

/** One is sent at a time. */
export interface GroupRequest {
  readonly method: keyof Methods;
  readonly args: readonly unknown[];
}

/** An error may come at any time, and ends the run. The key tells these from whatever else a script may send. */
export interface GroupMessage {
  readonly earshot: { value: unknown } | { error: { code: string; message: string } };
}
