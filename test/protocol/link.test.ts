import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { SEEDED } from './arbitraries.js';
import { linked, stream } from './linked.js';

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

describe('with a round trip of 40 ms', () => {
  const PATH = { delayMs: 20, maxPacketBytes: 1 << 16 };

  it.for([
    ['while more is sent', 10, 200, 200],
    ['when nothing follows', 10, 0, 450],
    ['that fill the flight', 5000, 0, 600],
  ] as const)('a cut is made good at once, whatever the number of lost packets: %s', ([, size, afterMs, withinMs]) => {
    const link = linked(PATH);
    let sent = stream(link, 500, size);
    link.carrier.loss = 1;
    sent += stream(link, 2000, size);
    link.carrier.loss = 0;
    stream(link, afterMs, size);
    link.pass(withinMs - afterMs);
    expect(link.heard[1].length).toBeGreaterThanOrEqual(sent);
    expect(link.carrier.repeats).toBeLessThan(420);
  });

  it('more holes than one acknowledgement can list are filled in a few round trips', () => {
    const { send, pass, heard, carrier } = linked({ delayMs: 20, maxPacketBytes: 1024 });
    for (let n = 0; n < 1000; n++) {
      carrier.loss = 1 - (n % 2);
      send(0, 'x');
    }
    pass(600);
    expect(heard[1].length).toBe(1000);
    expect(carrier.repeats).toBeLessThan(510);
  });

  it.for(['stalls', 'loses only acknowledgements'])('a carrier that %s is sent only probes again', (fault) => {
    const link = linked(PATH);
    let sent = stream(link, 500);
    if (fault === 'stalls') link.carrier.stallsUntilMs = link.clock.now() + 2000;
    else link.carrier.deafSide = 0;
    sent += stream(link, 2000);
    link.carrier.deafSide = -1;
    link.pass(500);
    expect([link.heard[1].length, link.ends[0].bufferedBytes]).toEqual([sent, 0]);
    expect(link.carrier.repeats).toBeLessThan(13);
  });

  it.for([1, 2, 3])('reordering is seldom taken for loss (seed %i)', (seed) => {
    const link = linked({ ...PATH, seed, jitterMs: 60 });
    const sent = stream(link, 5000);
    expect(link.carrier.repeats).toBeLessThan(sent / 30);
  });

  it.for([1, 2, 3])('a link that loses 30%% keeps up, and repeats little but what is lost (seed %i)', (seed) => {
    const link = linked({ ...PATH, seed, loss: 0.3 });
    const sent = stream(link, 5000);
    expect(sent - link.heard[1].length).toBeLessThan(100);
    // Each piece needs 0.3 / 0.7 repeats on average.
    expect(link.carrier.repeats).toBeLessThan(0.55 * sent);
  });
});

it('a link with nothing new to send is repaired within 200 ms and a few trips, whenever a cut ends', () => {
  for (let idleMs = 1000; idleMs < 1300; idleMs += 20) {
    const link = linked({ delayMs: 40 });
    let sent = stream(link, 500);
    link.carrier.loss = 1;
    sent += stream(link, 1000);
    link.pass(idleMs);
    link.carrier.loss = 0;
    link.pass(200 + 3 * 40 + 10);
    expect(link.heard[1].length).toBe(sent);
  }
});
