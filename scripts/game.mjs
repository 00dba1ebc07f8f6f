// Runs the browser game from a clone: a broker, the game server, some bots, and Vite for the page.
await import('./set-up.mjs');
const { connect } = await import('earshot');
const { startBroker } = await import('earshot/broker');
const { createServer } = await import('vite');
const { runBot } = await import('../dist/examples/authoritative/bot.js');
const { runGame } = await import('../dist/examples/authoritative/game.js');

const BOTS = 12;

const broker = await startBroker({ port: 0, adminPort: 'auto', world: { map: 'examples/authoritative/arena.map' } });
await runGame(await connect(broker.url));
for (let bot = 0; bot < BOTS; bot++) await runBot(await connect(broker.url));
const vite = await (await createServer({ root: 'examples/browser-game', server: { host: '127.0.0.1' } })).listen();

console.log(`Play, in as many windows as you like:  ${vite.resolvedUrls.local[0]}?broker=${broker.url}`);
console.log(`See who is sent what:                  ${broker.adminUrl}`);
console.log('Press Ctrl-C to stop.');
