// Usage: node server.js [URL...]
import { connect } from 'earshot';
import { runGame } from './game.js';

const urls = process.argv.slice(2);
const node = await connect(urls.length > 0 ? urls : 'ws://127.0.0.1:7400');
const world = await runGame(node);
console.log(`Serving as ${node.id}. Start another copy to share the load; Ctrl+C hands the players over.`);
world.every(2000, () => console.log(`${world.masters.size} players here, ${world.hosts.size} servers`));

async function stop(): Promise<void> {
  await world.drain().catch((error: Error) => console.log(error.message));
  await node.close();
}

process.once('SIGINT', stop).once('SIGTERM', stop);
