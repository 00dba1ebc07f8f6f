// Runs the browser game from a clone: a broker, the game server, some bots, and Vite for the page.
await import('./set-up.mjs');
const { readFileSync } = await import('node:fs');
const { connect } = await import('earshot');
const { signToken, startBroker } = await import('earshot/broker');
const { sqliteStore } = await import('earshot/store');
const { createServer } = await import('vite');
const { parse } = await import('yaml');
const { runBot } = await import('../dist/examples/authoritative/bot.js');
const { runGame } = await import('../dist/examples/authoritative/game.js');

const BOTS = 12;
const { PORT = '7400', ARENA_DB = 'arena.db' } = process.env;

const secret = crypto.randomUUID();
const { guests } = parse(readFileSync('examples/authoritative/earshot.yaml', 'utf8')).auth;
const auth = { secrets: [secret], guests };
const options = { adminPort: 'auto', logLevel: 'error', auth, world: { map: 'examples/authoritative/arena.map' } };
// On the same port as last time, a page that is still open finds the game again.
const broker = await startBroker({ ...options, port: Number(PORT) }).catch(() => startBroker({ ...options, port: 0 }));
const token = () => signToken({ sub: 'server', exp: Date.now() / 1000 + 600, earshot: { admin: true } }, secret);
const server = await connect(broker.url, { token });
await runGame(server, sqliteStore(ARENA_DB));
for (let bot = 0; bot < BOTS; bot++) await runBot(await connect(broker.url, { guest: crypto.randomUUID() }));
const vite = await (await createServer({ root: 'examples/browser-game', server: { host: '127.0.0.1' } })).listen();

// Vite's own listener would exit before the save. Not `once`, since npm passes on a Ctrl-C that this process has had too.
process.removeAllListeners('SIGTERM');
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.close().then(() => process.exit()));

console.log(`Play; a private window is another player:  ${vite.resolvedUrls.local[0]}?broker=${broker.url}`);
console.log(`See who is sent what:                      ${broker.adminUrl}`);
console.log(`Press Ctrl-C to stop. The game is saved in ${ARENA_DB}.`);
