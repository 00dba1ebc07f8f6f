import type { Clock } from '../base/clock.js';

/** Browsers have no setImmediate, and slow a hidden tab's timers to one a second; messages are not slowed. */
function deferByMessage(): (task: () => void) => void {
  const tasks: (() => void)[] = [];
  const channel = new MessageChannel();
  channel.port1.onmessage = () => tasks.shift()?.();
  return (task) => {
    tasks.push(task);
    channel.port2.postMessage(undefined);
  };
}

const MAX_DELAY_MS = 2 ** 31 - 1;
const origin = performance.timeOrigin;

/** Real time and real randomness, in Node and in browsers. */
export const systemClock: Clock = {
  now: () => origin + performance.now(),
  wallMs: () => Date.now(),
  after(delayMs, task) {
    const timer = setTimeout(task, Math.min(Math.ceil(delayMs), MAX_DELAY_MS));
    return { cancel: () => clearTimeout(timer) };
  },
  defer: typeof setImmediate === 'function' ? (task) => void setImmediate(task) : deferByMessage(),
  randomBytes: (count) => crypto.getRandomValues(new Uint8Array(count)),
  awaited: (promise) => promise,
};
