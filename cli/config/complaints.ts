// Asks the broker's own checks what is wrong with some options.
import { EarshotError } from '../../base/errors.js';
import { settingsFrom } from '../../broker/config/settings.js';

export interface Complaint {
  /** Dotted, as in `world.engine`; empty for the options as a whole. */
  readonly key: string;
  readonly problem: string;
  readonly code: string;
}

/** What the broker's schema has against some options, taken apart so that each can be traced to a flag or a line. */
export function complaintsAbout(options: unknown): Complaint[] {
  try {
    settingsFrom(options);
    return [];
  } catch (error) {
    if (!(error instanceof EarshotError)) throw error;
    return error.message.split('\n').map((line) => {
      const [, key = '', problem = line] = /^(.*?): (.*)$/.exec(line) ?? [];
      return { key: key === 'options' ? '' : key, problem, code: error.code };
    });
  }
}
