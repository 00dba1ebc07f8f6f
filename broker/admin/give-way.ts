// Settles a clash over port 7401. A broker with `adminPort: 'auto'` takes 7401 as its admin port. But the first broker
// listens for nodes on 7400, so 7401 is also the port that a user is likely to give a second broker for its nodes. The
// second broker then posts to `GIVE_WAY_PATH`, and the first moves its admin port to a free port.
import { request } from 'node:http';
import { EarshotError } from '../../base/errors.js';
import { USUAL_ADMIN_PORT } from './usual-port.js';

export const GIVE_WAY_PATH = '/give-way';
const PATIENCE_MS = 1000;
/**
 * Brokers that start together may each take the port in turn as their admin port, so it may have to be asked for many
 * times.
 */
const MAX_TRIES = 16;

export function isPortInUse(error: unknown): boolean {
  return error instanceof EarshotError && error.code === 'port-in-use';
}

/** Resolves with whether the port may be free now. */
function askToGiveWay(): Promise<boolean> {
  const target = { host: '127.0.0.1', port: USUAL_ADMIN_PORT, path: GIVE_WAY_PATH };
  return new Promise((resolve) => {
    const asking = request({ ...target, method: 'POST', agent: false, timeout: PATIENCE_MS }, ({ statusCode }) => {
      resolve(statusCode === 202);
      asking.destroy();
    });
    asking.on('timeout', () => asking.destroy());
    asking.on('error', ({ code }: NodeJS.ErrnoException) => resolve(code === 'ECONNREFUSED')).end();
  });
}

/**
 * Runs `listen`. If `port` is taken by another broker's automatic admin port, asks that broker to move, and tries
 * again.
 */
export async function withRightOfWay(port: number, listen: () => Promise<void>): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      return await listen();
    } catch (error) {
      if (port !== USUAL_ADMIN_PORT || !isPortInUse(error) || tries === MAX_TRIES) throw error;
      if (!(await askToGiveWay())) throw error;
    }
  }
}
