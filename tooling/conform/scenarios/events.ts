// Events and filters, the values that data can have, and frames of every form.
import { Writer } from '../../../protocol/codec/bytes.js';
import { Down } from '../../../protocol/messages.js';
import { has, same } from '../judging.js';
import { matches, type Values } from '../model.js';
import type { Scenario, Stage } from '../stage.js';

export const FILTERS: readonly Values[] = [
  {},
  { team: 'red' },
  { level: 1, armed: true },
  { level: '1' },
  { x: [-5, 5], y: [0, 10] },
  { level: { gt: 1, lte: 3 } },
  { x: { gte: -2.5, lt: 0 } },
  { team: { in: ['blue', 'réd'] }, level: { not: [0, 2] } },
  { team: { prefix: 'r', not: 'red' } },
];

export function randomAttrs({ dice }: Stage): Record<string, string | number | boolean> {
  const [x, y] = [dice.below(41) / 2 - 10, dice.below(21) - 10];
  const attrs = { x, y, level: dice.of([0, 1, 2, 3, 4, '1']), team: dice.of(['red', 'réd', 'rose', 'blue']) };
  return dice.chance(0.5) ? { ...attrs, armed: dice.chance(0.7) } : attrs;
}

/** One of each size of each MessagePack type that JSON has. */
const VALUES: readonly unknown[] = [
  ...[null, true, false, 0.1, -1.5e300, '', 'é€😀', 'a "line"\n', { a: { b: [null, {}] }, 'é😀': [] }],
  ...[7, 8, 16, 31, 32, 52].flatMap((bits) => [2 ** bits - 1, 2 ** bits, -(2 ** bits), -(2 ** bits) - 1]),
  ...[0, -1, -32, -33],
  ...[31, 32, 256, 70_000].map((length) => 'x'.repeat(length)),
  ...[15, 16, 70_000].map((length) => Array.from({ length }, (_, at) => at % 100)),
  ...[15, 16].map((length) => Object.fromEntries(Array.from({ length }, (_, at) => [`k${at}`, at]))),
];

async function events(stage: Stage): Promise<void> {
  await stage.start({}, 2);
  const [server, node] = [await stage.server(), await stage.client()];
  const subscriptions = await Promise.all(FILTERS.map((filter) => node.make('subscribe', { topic: 'news', filter })));
  const due = FILTERS.map((): unknown[] => []);
  const end = await node.make('subscribe', { topic: 'end', filter: {} });
  // In the second round each has its neighbour's filter, and the first is closed.
  for (const round of [0, 1]) {
    for (let number = 0; number < 100; number++) {
      const attrs = randomAttrs(stage);
      server.publish('news', attrs, number);
      for (let at = round; at < FILTERS.length; at++)
        if (matches(FILTERS[at - round], attrs)) due[at].push({ topic: 'news', attrs, data: number });
    }
    server.publish('end', {});
    await stage.talk.until('promise 4', () => end.fired('message').length <= round && 'the last event has not come');
    for (const [at, subscription] of subscriptions.entries()) {
      const what = `promise 4, the events of the filter ${JSON.stringify(FILTERS[at - round] ?? 'that was closed')}`;
      const heard = subscription.fired('message').map(({ topic, attrs, data }) => ({ topic, attrs, data }));
      const numbersOf = (all: unknown[]): unknown[] => all.map((each) => (each as Values).data);
      same(what, numbersOf(heard), numbersOf(due[at]));
      same(what, heard, due[at]);
      if (round === 0) await (at ? subscription.do('update', { filter: FILTERS[at - 1] }) : subscription.do('close'));
    }
  }
  has('the sender', end.fired('message', 'from')[0], { nodeId: server.id, user: null });
}

async function values(stage: Stage): Promise<void> {
  await stage.start();
  const [server, node] = [await stage.server(), await stage.client()];
  const attrs = { big: 2 ** 50, bigger: 2 ** 50 + 1, low: -(2 ** 50), part: -0.25, no: false, none: '', é: '😀' };
  const got: Values[] = [];
  await server.subscribe('up', {}, ({ attrs, data }) => got.push({ attrs, data }));
  const down = await node.make('subscribe', { topic: 'down', filter: {} });
  for (const value of VALUES) {
    server.publish('down', attrs, [value]);
    void node.do('publish', { topic: 'up', attrs, data: [value] });
  }
  await node.do('flush');
  const due = VALUES.map((value) => ({ attrs, data: [value] }));
  const heard = (): unknown[] => down.fired('message').map(({ attrs, data }) => ({ attrs, data }));
  await stage.talk.becomes('the count of events each way', () => [got.length, heard().length], [
    due.length,
    due.length,
  ]);
  same('values from the client', got, due);
  same('values to the client', heard(), due);
}

async function frames(stage: Stage): Promise<void> {
  await stage.start();
  const [proxy, game] = [await stage.proxy(), await stage.game()];
  const { world } = await stage.player({ urls: [proxy.url] });
  const view = await stage.view(world, { x: 0, y: 0, range: 50 });
  // The broker sends so large an object in pieces.
  const items = Array.from({ length: 300 }, (_, at) => `item ${at}`);
  const chest = game.spawn({ id: 'chest', type: 'chest', x: 0, y: 0, props: { items, scroll: 'x'.repeat(100_000) } });
  await view.holds({ chest: {} });
  // From now on an op of a later release comes first, and every frame in pieces that end anywhere.
  proxy.rewrite = (frame) => {
    const whole = new Writer()
      .byte(127)
      .blob(Uint8Array.of(1, 2, 3))
      .raw(frame)
      .copy();
    const at = 1 + stage.dice.below(whole.length - 1);
    const pieces = [whole.subarray(0, at), whole.subarray(at)];
    return pieces.map((piece, index) =>
      new Writer()
        .byte(Down.Piece)
        .byte(1 - index)
        .blob(piece)
        .copy(),
    );
  };
  // A small change to a large value travels as a patch.
  for (let round = 0; round < 6; round++) {
    await view.holds({ chest: { x: round, props: { items, scroll: chest.props.scroll } } });
    items.splice(stage.dice.below(items.length), round % 3, `new ${round}`);
    chest.set({ items });
    chest.move({ x: round + 1 });
  }
}

export const EVENTS: Scenario[] = [
  { name: 'events', about: 'each kind of filter gets just its events, once and in order', play: events },
  { name: 'values', about: 'attributes and data of every type and size, both ways', play: values },
  { name: 'frames', about: 'pieces, patches, and ops of later releases', play: frames },
];
