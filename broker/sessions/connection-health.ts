import { heartbeatMs, silentBeats } from '../../protocol/heartbeats.js';
import type { Connection } from '../../transports/connection.js';
import type { Settings } from '../config/settings.js';

/**
 * A node is stuck if it reads nothing from a congested connection for this long, or for `graceMs` if that is longer.
 */
const STUCK_MS = 5000;
/**
 * A congested node is sent only answers to its requests, so this many bytes pile up only if it keeps asking without
 * reading.
 */
const MOST_BUFFERED_BYTES = 32 << 20;

/** Whether a node still sends and reads, judged at each heartbeat. */
export class ConnectionHealth {
  /** Heartbeats since the node was last heard. */
  quietBeats = 0;
  #stuckBeats = 0;
  /** The connection's counts at the last heartbeat that needed them. */
  #bytesRead = 0;
  #bufferedBytes = 0;
  #writeProgress: number | undefined;

  /**
   * Judges the connection at one heartbeat. The caller should ping a `quiet` node, since a browser may have slowed its
   * timers but not its socket.
   */
  beat(connection: Connection, { graceMs, limits }: Settings): 'well' | 'quiet' | 'silent' | 'stuck' {
    const periodMs = heartbeatMs(graceMs);
    if (this.quietBeats > 0) this.#noteTrickle(connection);
    if (++this.quietBeats >= silentBeats(graceMs, periodMs)) return 'silent';
    const { bufferedBytes } = connection;
    this.#stuckBeats = bufferedBytes > limits.congestionBytes && !this.#hasRead(connection) ? this.#stuckBeats + 1 : 0;
    const isFlooded = bufferedBytes > MOST_BUFFERED_BYTES + 2 * limits.congestionBytes + 4 * limits.maxDataBytes;
    if (isFlooded || this.#stuckBeats * periodMs > Math.max(STUCK_MS, graceMs)) return 'stuck';
    return this.quietBeats === 2 ? 'quiet' : 'well';
  }

  /** A node that is slowly sending a large frame is not silent. Its pings are stuck behind that frame, so the broker pings it. */
  #noteTrickle({ bytesRead = 0 }: Connection): void {
    if (this.quietBeats > 1 && bytesRead !== this.#bytesRead) this.quietBeats = 1;
    this.#bytesRead = bytesRead;
  }

  #hasRead({ bufferedBytes, writeProgress }: Connection): boolean {
    const hasRead = bufferedBytes < this.#bufferedBytes || writeProgress !== this.#writeProgress;
    this.#bufferedBytes = bufferedBytes;
    this.#writeProgress = writeProgress;
    return hasRead;
  }
}
