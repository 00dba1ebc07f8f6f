// What a player draws: smoothing, prediction, and the moment that it tells a server it saw.
import type { Master } from '../../../client-sdk/index.js';
import type { Holder } from '../holder.js';
import { brief, check, differenceIn, has, same } from '../judging.js';
import { type Scenario, type Stage, TICK_MS } from '../stage.js';

const AROUND = { x: 0, y: 0, range: 5000 };

/** Moves it by 1 along x at each period. Returns a function that stops it. */
function walk(stage: Stage, master: Master, periodMs: number): () => void {
  const timer = setInterval(() => master.move({ x: master.x + 1 }), periodMs);
  stage.talk.scope.onClose(() => clearInterval(timer));
  return () => clearInterval(timer);
}

async function drawnX(view: Holder, delayMs?: number): Promise<number> {
  const pose = await view.do('smooth', { object: 'rat', delayMs });
  check('smooth', typeof pose?.x !== 'number' && `expected a pose, got ${brief(pose)}`);
  return pose.x;
}

async function smoothing(stage: Stage): Promise<void> {
  await stage.start();
  const rat = (await stage.game()).spawn({ id: 'rat', type: 'rat', x: 0, y: 0 });
  const view = await stage.view((await stage.player()).world, AROUND);
  await view.holds({ rat: {} });
  const stop = walk(stage, rat, 4 * TICK_MS);
  const between = new Set<number>();
  let last = 0;
  const draw = async (): Promise<number> => {
    const x = await drawnX(view);
    check('smooth', x < last - 1e-9 && `it went back from ${last} to ${x}, and the object never did`);
    check('smooth', x > rat.x + 1e-9 && `it drew ${x}, and the object has only come to ${rat.x}`);
    if (x % 1 !== 0) between.add(x);
    last = x;
    return x;
  };
  await stage.talk.until('smooth', async () => {
    await draw();
    return (between.size < 20 || last < 5) && `it drew only ${between.size} poses between those that came`;
  });
  stop();
  await stage.talk.becomes('smooth, once the object has stopped', draw, rat.x);
  const before = rat.x;
  rat.move({ x: 1000, teleport: true });
  await stage.talk.until('smooth, after a teleport', async () => {
    const x = await draw();
    check('smooth', x > before + 1e-9 && x < 1000 - 1e-9 && `it drew ${x}, on the way of a teleport`);
    return x < 999 && `it is still at ${x}`;
  });
}

async function prediction(stage: Stage): Promise<void> {
  await stage.start();
  const [proxy, game] = [await stage.proxy(), await stage.game()];
  const { node, world } = await stage.player({ urls: [proxy.url] });
  const me = game.spawn({ id: 'me', type: 'player', x: 0, y: 0, boundTo: node.made.nodeId });
  // There is a wall at 5, of which the client knows nothing.
  game.handle('player', 'step', (it, { dx, dy }) => it.move({ x: Math.min(5, it.x + dx), y: it.y + dy }));
  const view = await stage.view(world, AROUND);
  await view.holds({ me: { boundTo: node.made.nodeId } });
  const predicted = await view.make('predict', { object: 'me', name: 'step' });
  const step = (): Promise<unknown> => predicted.do('send', { args: { dx: 1, dy: -2 } });
  const comesTo = (what: string, x: number, y: number): Promise<void> =>
    stage.talk.until(what, async () => {
      const pose = await predicted.do('pose');
      return !(Math.hypot(pose?.x - x, pose?.y - y) < 0.05) && differenceIn(pose, { x, y });
    });
  // With no connection, only prediction can move it.
  proxy.cut();
  const poses = await Promise.all([step(), step(), step()]);
  for (const [at, pose] of poses.entries()) has('the pose straight after a send', pose, { x: at + 1, y: -2 * at - 2 });
  proxy.mend();
  await view.holds({ me: { x: 3, y: -6 } });
  has('the pose once the server has run those inputs', await predicted.do('pose'), { x: 3, y: -6 });
  await Promise.all([step(), step(), step(), step()]);
  await comesTo('the pose after the server has decided otherwise', 5, -14);
  same('the inputs, as the server ran them', [me.x, me.y], [5, -14]);
  me.move({ x: -500, teleport: true });
  await view.holds({ me: { x: -500 } });
  has('the pose after a teleport', await predicted.do('pose'), { x: -500, y: -14 });
  const gradual = await view.make('predict', { object: 'me', name: 'step', stepMs: 60_000 });
  const { x } = (await gradual.do('send', { args: { dx: 100, dy: 0 } })) ?? {};
  check('stepMs', !(x >= -500 && x < -490) && `a step from -500 to -400 that takes a minute began at ${brief(x)}`);
}

async function rewind(stage: Stage): Promise<void> {
  await stage.start();
  const game = await stage.game();
  game.handle('rat', 'shoot', (_, __, { sawMs = Number.NaN }) => game.now() - sawMs);
  await game.host({ rewindMs: 5000 });
  const rat = game.spawn({ id: 'rat', type: 'rat', x: 0, y: 0 });
  const view = await stage.view((await stage.player()).world, AROUND);
  await view.holds({ rat: {} });
  walk(stage, rat, TICK_MS);
  await stage.talk.until('the moment that a call says its player saw, which is drawn 400 ms late', async () => {
    if ((await drawnX(view, 400)) < 3) return 'nothing has moved';
    const agoMs = await view.do('call', { object: 'rat', name: 'shoot' });
    return !(agoMs > 350 && agoMs < 600) && `it was ${brief(agoMs)} ms ago`;
  });
}

export const DRAWING: Scenario[] = [
  { name: 'smoothing', about: 'poses between updates, never past a stop or along a teleport', play: smoothing },
  { name: 'prediction', about: "inputs show at once, and give way to the server's word", play: prediction },
  { name: 'rewind', about: 'a call says what moment its player saw', needs: 'rewind', play: rewind },
];
