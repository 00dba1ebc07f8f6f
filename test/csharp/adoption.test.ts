// The kit lets a client lose the calls that die with a server. The C# SDK keeps them, as the TypeScript SDK does.
import { expect, it } from 'vitest';
import { builtFile, RUNTIMES } from '../../bench/csharp/toolchain.js';
import { connect } from '../../client-sdk/index.js';
import { diceFrom } from '../../testing/conformance/dice.js';
import { DriverProcess } from '../../tooling/conform/driver-process.js';
import { Conversation } from '../../tooling/conform/handle.js';
import { Stage } from '../../tooling/conform/stage.js';
import { Scope } from '../../tooling/scope.js';
import { BUILD_MS, built } from './built.js';

const NUMBERS = Array.from({ length: 60 }, (_, index) => index);

async function play(stage: Stage): Promise<void> {
  await stage.start({ graceMs: 1000 });
  const proxy = await stage.proxy();
  const doomed = (await stage.talk.scope.open(connect(proxy.url))).on('error', () => {});
  const [owner, heir] = [await doomed.join('main', { player: false }), await stage.game()];
  for (const game of [owner, heir]) {
    const note = (book, number: number) => {
      book.set({ notes: [...book.props.notes, number] });
      return number;
    };
    game.handle('book', 'note', note, { retry: true });
    await game.host();
  }
  await stage.talk.becomes('the hosts', () => owner.hosts.size, 2);
  // The second is in no view, so its caller must find the adopter by itself.
  const places = { seen: 0, unseen: 5000 };
  for (const [id, x] of Object.entries(places))
    await owner.spawn({ id, type: 'book', x, y: 0, props: { notes: [] }, survive: true }).ready;
  const { world } = await stage.player();
  const view = await stage.view(world, { x: 0, y: 0, range: 50 });
  await view.holds({ seen: {} });

  const answers: Promise<unknown>[] = [];
  for (const args of NUMBERS) {
    if (args === 10) {
      await Promise.all(answers);
      proxy.loses = ['up', 'down'];
    }
    if (args === 30) proxy.cut();
    for (const [object, caller] of Object.entries({ seen: view, unseen: world })) {
      const answer = caller.do(args % 2 ? 'call' : 'send', { object, name: 'note', args, timeoutMs: 12_000 });
      if (args % 2) answers.push(answer);
    }
    await stage.sleep(args < 30 ? 5 : 80);
  }
  expect(await Promise.all(answers)).toEqual(NUMBERS.flatMap((number) => (number % 2 ? [number, number] : [])));
  expect(Object.keys(places).map((id) => heir.masters.get(id).props.notes)).toEqual([NUMBERS, NUMBERS]);
  await view.holds({ seen: { props: { notes: NUMBERS } } });
}

it.concurrent.for(RUNTIMES)(
  'on %s, calls and sends run once and in order through an adoption, by replica and by id',
  { timeout: BUILD_MS },
  async (runtime, context) => {
    const driver = new DriverProcess([await built(runtime, context), builtFile('Earshot.Tests'), 'driver']);
    await new Scope().within(async (scope) => {
      scope.onClose(() => driver.close());
      await scope.wait(play(new Stage(new Conversation(driver, scope, 15_000), await driver.greeting, diceFrom(1))));
    });
  },
);
