// The usual admin port is the next after the usual port for nodes, so it is the first that a second broker is given.
// An admin port that took it unasked therefore moves when asked to.
import { request } from 'node:http';
import { EarshotError } from '../../base/errors.js';
import { USUAL_ADMIN_PORT } from './usual-port.js';

export const GIVE_WAY_PATH = '/give-way';
const PATIENCE_MS = 1000;
/** Brokers that start together may each take the port in turn. */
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

/** Runs `listen`, and again if `port` was held by an admin port that has given way. */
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
