// What a node does when its page is closed, refreshed or left. Elsewhere there is no `pagehide`, and none of this runs.
import type { Clock } from '../base/clock.js';
import { systemClock } from '../transports/system-clock.js';
import type { Node } from './node.js';

interface Page {
  addEventListener?(name: 'pagehide', listener: (event: { persisted: boolean }) => void): void;
  removeEventListener?(name: 'pagehide', listener: (event: { persisted: boolean }) => void): void;
}

/** From `pagehide` until the page's next task, if it has one. */
let isHiding = false;

/** A page that is going runs no further task, so what its last listeners write is sent as each of them returns. */
export const pageClock: Clock = {
  ...systemClock,
  defer: (task) => (isHiding ? queueMicrotask(task) : systemClock.defer(task)),
};

/**
 * Has the node say goodbye as its page goes, unless the page is kept for the Back button. That one only sends what it
 * has written, and reconnects if it is shown again.
 */
export function leaveWithPage(node: Node): Node {
  const page = globalThis as Page;
  const hide = ({ persisted }: { persisted: boolean }): void => {
    isHiding = true;
    node.sendLast(!persisted);
    systemClock.after(0, () => {
      isHiding = false;
      if (!persisted) void node.close();
    });
  };
  page.addEventListener?.('pagehide', hide);
  return node.on('status', (status) => status === 'closed' && page.removeEventListener?.('pagehide', hide));
}
