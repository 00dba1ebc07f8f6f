// A player of the authoritative server's game. It sends only inputs, and draws what its view holds.
import { connect, type Replica } from 'earshot';
import { INPUT_MS, type Objects, SIGHT } from '../authoritative/rules.js';
import { listen } from './controls.js';
import { draw, type Figure, wallsOf } from './draw.js';
import { byId, showHud, write } from './hud.js';
import { Prediction } from './prediction.js';

const SWING_MS = 300;
/** After a stall, as in a hidden tab, no more than this is caught up with. */
const CATCH_UP_MS = 250;

async function play(urls: string[]): Promise<void> {
  localStorage.guest ??= crypto.randomUUID(); // whoever has this secret is this user
  const node = await connect(urls, { guest: localStorage.guest, retry: true });
  const world = await node.join<Objects>();
  const view = world.view({ follow: node.user, range: SIGHT });
  const canvas = document.querySelector('canvas') as HTMLCanvasElement;
  const walls = wallsOf(world.map);
  const swungAt = new WeakMap<object, number>();
  let prediction: Prediction | undefined;
  let [inputAtMs, heading] = [0, 0];
  // The SDK reconnects by itself, and the view carries on from where it was.
  const troubles = { connected: '', reconnecting: 'Reconnecting…', closed: 'Disconnected. Reload the page.' };
  let notPlaying = 'Waiting for a game server…';

  world.on('replaced', () => (notPlaying = 'You are playing in another tab. Reload to play here.'));
  view.on('broadcast', ({ name, data }) => {
    const avatar = name === 'swing' && view.objects.get((data as { id: string }).id);
    if (avatar) swungAt.set(avatar, performance.now());
  });
  const wayOf = listen(canvas, (action) => node.status === 'connected' && prediction?.me.send(action));

  function figureOf(avatar: Replica<Objects>, nowMs: number): Figure {
    const { id, x, y, props } = avatar;
    const isPredicted = avatar === prediction?.me && byId('predict').checked;
    const told = byId('smooth').checked ? avatar.smooth() : { x, y, heading: avatar.heading };
    return {
      ...(isPredicted && prediction ? { ...prediction.at(nowMs), heading } : told),
      id,
      hp: props.hp,
      swing: Math.max(0, nowMs - (swungAt.get(avatar) ?? Number.NEGATIVE_INFINITY)) / SWING_MS,
      ghost: byId('ghosts').checked ? { x, y } : undefined,
    };
  }

  function frame(nowMs: number): void {
    requestAnimationFrame(frame);
    const me = view.objects.get(node.user as string);
    if (me?.boundTo !== node.id) prediction = undefined;
    else if (me !== prediction?.me) prediction = new Prediction(me, world.map);
    write('status', troubles[node.status] || (prediction ? '' : notPlaying));
    if (!me || !prediction) return;
    // Inputs go at the server's fixed rate, whatever the screen's.
    for (inputAtMs = Math.max(inputAtMs, nowMs - CATCH_UP_MS); inputAtMs <= nowMs; inputAtMs += INPUT_MS) {
      const way = troubles[node.status] ? undefined : wayOf();
      if (!way) continue;
      prediction.walk(way, inputAtMs);
      heading = Math.atan2(way.dy, way.dx);
    }
    const own = figureOf(me, nowMs);
    const others = [...view.objects.values()].flatMap((avatar) => (avatar === me ? [] : figureOf(avatar, nowMs)));
    draw(canvas, own, walls, [...others, own]);
    showHud(own, me.private.gold, others);
  }
  requestAnimationFrame(frame);
}

const given = new URLSearchParams(location.search).getAll('broker');
play(given.length > 0 ? given : ['ws://127.0.0.1:7400']).catch((error: Error) => write('status', error.message));
