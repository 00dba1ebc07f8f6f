import type { Clock } from '../../base/clock.js';
import type { Dial, OpenBackbone } from '../carrier.js';
import { digest } from '../digest.js';
import { Attempt } from './attempt.js';
import { readTunnelPacket } from './packets.js';
import type { Favourite } from './search.js';

export interface BackboneDial {
  /** Connects to the broker that it reached last, or if that is gone, to another. */
  readonly dial: Dial;
  /** Ends any connection, and leaves the backbone. */
  close(): Promise<void>;
}

/** Only the first search is short, so that a wrong cluster name is soon told. */
const FIRST_PATIENCE_MS = 2000;

/** Joins a backbone as one node. */
export async function backboneDial(open: OpenBackbone, cluster: string, clock: Clock): Promise<BackboneDial> {
  const id = digest(clock.randomBytes(16));
  /** Two at most: a node that is sent away keeps its connection until it has another. */
  const attempts = new Map<number, Attempt>();
  let favourite: Favourite | undefined;
  let nextNumber = 1;
  let closing: Promise<void> | undefined;

  function receive(bytes: Uint8Array): void {
    const packet = readTunnelPacket(bytes);
    try {
      if (packet) attempts.get(packet.line)?.take(packet);
    } catch {
      // A damaged packet is as good as a lost one.
    }
  }
  const backbone = await open({ cluster: digest(cluster), brokerId: id, isNode: true, receive, status() {} });

  const dial: Dial = (listener) => {
    const number = nextNumber++;
    const attempt: Attempt = new Attempt(
      { id, clock, backbone },
      {
        number,
        favourite: [...attempts.values()].some((each) => each.favourite) ? undefined : favourite,
        patienceMs: favourite ? Number.POSITIVE_INFINITY : FIRST_PATIENCE_MS,
        listener: {
          opened() {
            favourite = attempt.favourite;
            listener.opened();
          },
          frame: (frame) => listener.frame(frame),
          closed(reason) {
            attempts.delete(number);
            listener.closed(reason);
          },
        },
      },
    );
    attempts.set(number, attempt);
    return attempt;
  };
  return {
    dial,
    close() {
      for (const attempt of attempts.values()) attempt.abort();
      closing ??= backbone.close();
      return closing;
    },
  };
}
