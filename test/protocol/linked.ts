import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { Link } from '../../transports/link.js';
import { virtualTime } from './virtual-time.js';

/** Two ends of a link over a carrier whose faults can be changed as it runs. Each end logs what it hears. */
export function linked({
  seed = 1,
  loss = 0,
  repeat = 0,
  jitterMs = 0,
  maxPacketBytes = 200,
  windowBytes = 1 << 26,
  delayMs = 1,
  kinds = [Link, Link],
}) {
  const time = virtualTime(seed);
  const { clock, random } = time;
  // While the carrier stalls, it keeps all packets. `deafSide` hears none.
  const carrier = { loss, stallsUntilMs: 0, deafSide: -1, packets: 0, repeats: 0, largest: 0 };
  const heard: (string | Uint8Array)[][] = [[], []];
  const ends: Link[] = [0, 1].map(
    (side) =>
      new kinds[side]({
        clock,
        header: new Uint8Array(0),
        maxPacketBytes,
        windowBytes,
        streamNumber: 0,
        transmit(packet, isRepeat) {
          carrier.packets++;
          carrier.repeats += Number(isRepeat);
          carrier.largest = Math.max(carrier.largest, packet.length);
          if (carrier.deafSide === 1 - side) return;
          const waitMs = delayMs + Math.max(0, carrier.stallsUntilMs - clock.now());
          for (let copies = random() < repeat ? 2 : 1; copies > 0; copies--) {
            if (random() >= carrier.loss)
              clock.after(waitMs + jitterMs * random(), () => ends[1 - side].packet(new Reader(packet)));
          }
        },
        receive: (message) => heard[side].push(new Reader(message).text()),
        restarted: () => heard[side].push('restarted'),
      }),
  );
  // One buffer for all messages, since a link must not rely on its caller's.
  const buffer = new Writer();
  const send = (side: number, text: string): void => ends[side].send(buffer.reset().text(text).written());
  return { ...time, carrier, ends, heard, send };
}

/** Sends a message from side 0 every 5 ms, and returns how many that was. */
export function stream({ send, pass }: ReturnType<typeof linked>, forMs: number, size = 10): number {
  for (let ms = 0; ms < forMs; ms += 5, pass(5)) send(0, 'x'.repeat(size));
  return forMs / 5;
}
