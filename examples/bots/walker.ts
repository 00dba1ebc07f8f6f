// Usage: earshot bench bots walker.js --bots 500
// A bot that wanders, watches those near it, and loses a little health now and then.
import type { Bot } from 'earshot/testing';

const STEP_MS = 100;

const walker: Bot = async (node, { index, count, random }) => {
  // The world grows with the crowd, so that each bot sees about fifty others.
  const side = 200 * Math.sqrt(count / 50);
  const world = await node.join();
  const me = world.spawn({ id: `walker-${index}`, type: 'player', x: side * random(), y: side * random() });
  const view = world.view({ follow: me, range: 100 });
  await Promise.all([me.ready, view.ready]);

  let heading = 2 * Math.PI * random();
  world.every(STEP_MS, () => {
    const isOutside = Math.min(me.x, me.y) < 0 || Math.max(me.x, me.y) > side;
    if (isOutside) heading = Math.atan2(side / 2 - me.y, side / 2 - me.x);
    else if (random() < 0.02) heading = 2 * Math.PI * random();
    me.move({ x: me.x + Math.cos(heading), y: me.y + Math.sin(heading), heading });
    if (random() < 0.01) me.set({ hp: Math.ceil(100 * random()) });
  });
};

export default walker;
