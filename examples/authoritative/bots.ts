// Usage: node bots.js [COUNT] [URL...]
import { connect } from 'earshot';
import { runBot } from './bot.js';

const [count = '20', ...urls] = process.argv.slice(2);
if (!/^[1-9]\d*$/.test(count)) {
  console.error(`Expected a number of bots, got "${count}".`);
  process.exit(2);
}
const guest = () => connect(urls.length > 0 ? urls : 'ws://127.0.0.1:7400', { guest: crypto.randomUUID() });
const nodes = await Promise.all(Array.from({ length: Number(count) }, guest));
const views = await Promise.all(nodes.map((node) => runBot(node)));

const timer = setInterval(() => {
  const purses = nodes.flatMap(({ user = '' }, i): number => views[i].objects.get(user)?.private.gold ?? []);
  console.log(`${purses.length} of ${count} bots are playing; the richest has ${Math.max(0, ...purses)} gold`);
}, 2000);

function stop(): void {
  clearInterval(timer);
  for (const node of nodes) void node.close();
}

process.once('SIGINT', stop).once('SIGTERM', stop);
