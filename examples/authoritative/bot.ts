// A player that needs no person: it chases whoever it sees, and otherwise wanders.
import type { Node, View } from 'earshot';
import { INPUT_MS, type Objects, type Point, REACH, SIGHT } from './rules.js';

export async function runBot(node: Node, random: () => number = Math.random): Promise<View<Objects>> {
  const world = await node.join<Objects>();
  const view = world.view({ follow: node.user, range: SIGHT });
  let heading = 2 * Math.PI * random();

  world.every(INPUT_MS, () => {
    const me = view.objects.get(node.user as string);
    if (!me) return;
    const distanceTo = ({ x, y }: Point): number => Math.hypot(x - me.x, y - me.y);
    const [foe] = [...view.objects.values()]
      .filter((each) => each !== me)
      .sort((a, b) => distanceTo(a) - distanceTo(b));
    if (foe && me.props.hp >= foe.props.hp && random() < 0.2) heading = Math.atan2(foe.y - me.y, foe.x - me.x);
    else if (random() < 0.05) heading = 2 * Math.PI * random();
    me.send('input', { dx: Math.cos(heading), dy: Math.sin(heading) });
    if (foe && distanceTo(foe) <= REACH && random() < 0.2) me.send('attack');
  });
  return view;
}
