import { heartbeatMs, silentBeats } from '../../protocol/heartbeats.js';
import type { Connection } from '../../transports/connection.js';
import type { Settings } from '../config/settings.js';
import type { FlowControl } from './flow-control.js';

/**
 * A node is stuck if it reads nothing from a congested or thinned connection for this long, or for `graceMs` if that is longer.
 */
const STUCK_MS = 5000;
/**
 * A congested node is sent only answers to its requests, so this many bytes pile up only if it keeps asking without
 * reading.
 */
const MOST_BUFFERED_BYTES = 32 << 20;

/** A node that is `stuck` has a full socket, and one that has `stalled` is sent too little ever to fill it. */
type Health = 'well' | 'quiet' | 'silent' | 'stuck' | 'stalled';

/** Whether a node still sends and reads, judged at each heartbeat. */
export class ConnectionHealth {
  /** Heartbeats since the node was last heard. */
  quietBeats = 0;
  #stuckBeats = 0;
  /** Heartbeats through which it has owed an echo, and its count of echoes at the last. */
  #owingBeats = 0;
  #echoes = 0;
  /** The connection's counts at the last heartbeat that needed them. */
  #bytesRead = 0;
  #bufferedBytes = 0;
  #writeProgress: number | undefined;

  /**
   * Judges the connection at one heartbeat. The caller should ping a `quiet` node, since a browser may have slowed its
   * timers but not its socket.
   */
  beat(connection: Connection, flow: FlowControl, { graceMs, limits }: Settings): Health {
    const periodMs = heartbeatMs(graceMs);
    if (this.quietBeats > 0) this.#noteTrickle(connection);
    if (++this.quietBeats >= silentBeats(graceMs, periodMs)) return 'silent';
    const { bufferedBytes } = connection;
    this.#stuckBeats = bufferedBytes > limits.congestionBytes && !this.#hasRead(connection) ? this.#stuckBeats + 1 : 0;
    const isFlooded = bufferedBytes > MOST_BUFFERED_BYTES + 2 * limits.congestionBytes + 4 * limits.maxDataBytes;
    if (isFlooded || this.#stuckBeats * periodMs > Math.max(STUCK_MS, graceMs)) return 'stuck';
    this.#owingBeats = flow.owesEcho && flow.gauge.echoes === this.#echoes ? this.#owingBeats + 1 : 0;
    this.#echoes = flow.gauge.echoes;
    if (this.#owingBeats * periodMs > Math.max(STUCK_MS, graceMs)) return 'stalled';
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
