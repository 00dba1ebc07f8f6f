import fc from 'fast-check';
import { expect, it } from 'vitest';
import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { Link } from '../../transports/link.js';
import { SEEDED } from './arbitraries.js';
import { virtualTime } from './virtual-time.js';

/** Two ends of a link over a carrier whose faults can be changed as it runs. Each end logs what it hears. */
function linked({ seed = 1, loss = 0, repeat = 0, jitterMs = 0, maxPacketBytes = 200, windowBytes = 1 << 26 }) {
  const time = virtualTime(seed);
  const { clock, random } = time;
  const carrier = { loss, packets: 0, repeats: 0, largest: 0 };
  const heard: (string | Uint8Array)[][] = [[], []];
  const ends: Link[] = [0, 1].map(
    (side) =>
      new Link({
        clock,
        header: new Uint8Array(0),
        maxPacketBytes,
        windowBytes,
        streamNumber: 0,
        transmit(packet, isRepeat) {
          carrier.packets++;
          carrier.repeats += Number(isRepeat);
          carrier.largest = Math.max(carrier.largest, packet.length);
          for (let copies = random() < repeat ? 2 : 1; copies > 0; copies--) {
            if (random() >= carrier.loss)
              clock.after(1 + jitterMs * random(), () => ends[1 - side].packet(new Reader(packet)));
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

const share = (most: number) => fc.integer({ min: 0, max: most }).map((percent) => percent / 100);

it('messages arrive once, whole and in order, both ways, through loss, repeats and reordering', () => {
  const faults = fc.record({ seed: fc.nat(), loss: share(50), repeat: share(50), jitterMs: fc.nat(500) });
  const messages = fc.array(fc.tuple(fc.nat(1), fc.nat(1000), fc.nat(50)), { maxLength: 40, size: 'max' });
  const property = fc.property(faults, messages, (faults, messages) => {
    const { send, pass, heard, ends, timers, carrier } = linked(faults);
    const expected: string[][] = [[], []];
    for (const [n, [side, size, waitMs]] of messages.entries()) {
      const text = `${n}:`.padEnd(size, `${n}abcdef`);
      expected[1 - side].push(text);
      send(side, text);
      pass(waitMs);
    }
    pass(120_000);
    expect(heard).toEqual(expected);
    expect([ends[0].bufferedBytes, ends[1].bufferedBytes, timers()]).toEqual([0, 0, 0]);
    expect(carrier.largest).toBeLessThanOrEqual(200);
  });
  fc.assert(property, { ...SEEDED, numRuns: 100 });
});

it('a message of many times what may be in flight arrives through loss', () => {
  const { send, pass, heard, carrier } = linked({ loss: 0.1, jitterMs: 20, maxPacketBytes: 1 << 16 });
  const text = Array.from({ length: 700_000 }, (_, n) => n).join();
  send(0, text);
  expect(carrier.packets).toBeLessThan(20);
  pass(60_000);
  expect([heard[1].length, heard[1][0] === text]).toEqual([1, true]);
});

it('a sound carrier sees no repeats, and acknowledgements ride on other packets', () => {
  const { send, pass, carrier } = linked({});
  for (let n = 0; n < 100; n++, pass(10)) send(n % 2, 'hello');
  pass(5000);
  expect(carrier).toMatchObject({ packets: 101, repeats: 0 });
});

it('an outage that fits the window loses nothing', () => {
  const { send, pass, heard, carrier } = linked({ loss: 1, windowBytes: 1000 });
  for (const text of ['a', 'b', 'c']) send(0, text);
  pass(30_000);
  carrier.loss = 0;
  pass(1000);
  expect(heard).toEqual([[], ['a', 'b', 'c']]);
});

it('past the window both ends hear of a restart, and nothing from before it arrives after it', () => {
  const property = fc.property(fc.nat(), fc.nat(1), (seed, firstSpeaker) => {
    const { send, pass, heard, carrier, ends, timers } = linked({ seed, repeat: 0.3, jitterMs: 50, windowBytes: 1000 });
    send(0, 'before');
    pass(1000);
    carrier.loss = 1;
    for (let n = 0; n < 50; n++) send(0, 'lost');
    expect(ends[0].bufferedBytes).toBeLessThan(1100);
    pass(1000);
    carrier.loss = 0.2;
    send(firstSpeaker, firstSpeaker === 0 ? 'after' : 'stale');
    pass(20_000);
    for (const side of [0, 1]) send(side, 'again');
    pass(20_000);
    const after = firstSpeaker === 0 ? ['after'] : [];
    expect(heard).toEqual([
      ['restarted', 'again'],
      ['before', 'restarted', ...after, 'again'],
    ]);
    expect(timers()).toBe(0);
  });
  fc.assert(property, { ...SEEDED, numRuns: 50 });
});
