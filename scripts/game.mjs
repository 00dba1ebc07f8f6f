// Runs the browser game from a clone: a broker, the game server, and Vite for the page.
import { parseArgs } from 'node:util';
import { servePage } from './serve-page.mjs';

const USAGE = 'Usage: [PORT=7400] [ARENA_DB=arena.db] npm run game -- [--port 5173]';
const ROOT = 'examples/browser-game';
const { PORT = '7400', ARENA_DB = 'arena.db' } = process.env;

function fail(message, code = 1) {
  console.error(message);
  process.exit(code);
}

function portOf(text, name) {
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new Error(`${name} must be from 0 to 65535, not "${text}".`);
  return Number(text);
}

function readPorts() {
  try {
    const options = { port: { type: 'string', default: '5173' }, help: { type: 'boolean' } };
    const { values } = parseArgs({ options });
    if (!values.help) return { page: portOf(values.port, '--port'), broker: portOf(PORT, 'PORT') };
  } catch (error) {
    fail(`${error.message}\n${USAGE}`, 2);
  }
  console.log(USAGE);
  process.exit();
}

/** No other port is tried: an open tab knows only this one, and a browser keeps one guest for each address. */
const failIfTaken = (port, remedy) => (error) => {
  if (!/in use|EADDRINUSE/.test(error.message)) throw error;
  fail(`Port ${port} is taken, perhaps by another copy of the game. Stop that, or run: ${remedy}`);
};

const ports = readPorts();
await import('./set-up.mjs');
const { connect } = await import('earshot');
const { signToken, startBroker } = await import('earshot/broker');
const { sqliteStore } = await import('earshot/store');
const { brokerOptions } = await import('../dist/examples/browser-game/server/broker.js');
const { runGame } = await import('../dist/examples/browser-game/server/game.js');

const secret = crypto.randomUUID();
const options = { ...brokerOptions(`${ROOT}/maps`, secret), port: ports.broker, adminPort: 'auto', logLevel: 'error' };
const broker = await startBroker(options).catch(failIfTaken(ports.broker, 'PORT=NUMBER npm run game'));

const url = await servePage(ROOT, broker.url, { port: ports.page, strictPort: true }).catch(
  failIfTaken(ports.page, 'npm run game -- --port NUMBER'),
);

const token = () => signToken({ sub: 'server', exp: Date.now() / 1000 + 600, earshot: { admin: true } }, secret);
const server = await connect(broker.url, { token });
await runGame(server, sqliteStore(ARENA_DB));

// Not `once`, since npm passes on a Ctrl-C that this process has had too.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.close().then(() => process.exit()));

console.log(`Play; a private window is another player:  ${url}`);
console.log(`See who is sent what:                      ${broker.adminUrl}`);
console.log(`The broker is at ${broker.url}. Press Ctrl-C to stop. The game is saved in ${ARENA_DB}.`);
