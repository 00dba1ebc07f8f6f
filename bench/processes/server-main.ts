// The entry of a child process that runs one broker, one game server, the embedded MQTT server, or some nodes.

import { EarshotError, messageOf } from '../../base/errors.js';
import { isEnginePath, loadEngine, withModulesLoaded } from '../../broker/config/modules.js';
import type { Broker, MqttServer } from '../../broker/index.js';
import type { Abusers } from '../abuse/abusers.js';
import type { GameServer } from '../abuse/game-server.js';
import type { BankGame } from '../bank/game.js';
import type { Residents } from '../chaos/residents.js';
import type { DeployGame } from '../deploy/game.js';
import type { StoredGame } from '../store/game.js';
import { takeWorstLoopDelay } from './loop-delay.js';
import type { ProcessAnswer, ProcessRequest, ProcessRole } from './messages.js';

type Server = Broker | MqttServer | Residents | DeployGame | Abusers | GameServer | BankGame | StoredGame;

const CLOSE_PATIENCE_MS = 2000;

let server: Server | undefined;

async function start(given: ProcessRole): Promise<Server> {
  const role =
    'engine' in given && isEnginePath(given.engine) ? { ...given, engine: await loadEngine(given.engine) } : given;
  if (role.kind === 'residents') return (await import('../chaos/residents.js')).startResidents(role.url, role.engine);
  if (role.kind === 'game') return (await import('../deploy/game.js')).startGame(role);
  if (role.kind === 'bank') return (await import('../bank/game.js')).startBankGame(role);
  if (role.kind === 'stored-game') return (await import('../store/game.js')).startStoredGame(role);
  if (role.kind === 'abusers') return (await import('../abuse/abusers.js')).startAbusers(role);
  if (role.kind === 'abused-server') return (await import('../abuse/game-server.js')).startGameServer(role);
  const { port = 0 } = role;
  if (role.kind === 'mqtt') return (await import('../../transports/mqtt-server.js')).startMqttServer({ port });
  const options = await withModulesLoaded({ ...role.options });
  return (await import('../../broker/index.js')).startBroker({ ...options, host: '127.0.0.1', port });
}

async function answer(request: ProcessRequest): Promise<unknown> {
  if (request.ask === 'start') {
    setTimeout(stop, request.lifetimeMs);
    server = await start(request.role);
    return server.url;
  }
  if (request.ask === 'invoke')
    return Reflect.apply(Reflect.get(server as Server, request.method), server, request.args);
  if (request.ask === 'drain' && server && 'drain' in server) await server.drain();
  if (request.ask === 'kick' && server && 'kick' in server) for (const user of request.users) await server.kick(user);
  if (request.ask === 'inputs' && server && 'takeInputs' in server) return server.takeInputs();
  if (request.ask === 'worst') {
    const pauseMs = server && 'takeWorstPauseMs' in server ? server.takeWorstPauseMs() : undefined;
    return { ...takeWorstLoopDelay(), pauseMs };
  }
  if (request.ask === 'memory') return (await import('./live-memory.js')).liveBytes();
  const { user, system } = process.cpuUsage();
  const stats = server && 'stats' in server ? server.stats() : undefined;
  const tally = server && 'tally' in server ? server.tally : undefined;
  const [rssBytes, peakRssBytes] = [process.memoryUsage.rss(), 1024 * process.resourceUsage().maxRSS];
  return { cpuSeconds: (user + system) / 1e6, rssBytes, peakRssBytes, stats, tally };
}

async function stop(): Promise<void> {
  setTimeout(() => process.exit(1), CLOSE_PATIENCE_MS);
  await server?.close();
  process.exit(0);
}

function reply(message: ProcessAnswer): void {
  // With a callback, a parent that has just gone is no error.
  process.send?.(message, () => {});
}

process.on('message', (request: ProcessRequest) => {
  answer(request).then(
    (value) => reply({ value }),
    (error) =>
      reply({ error: { code: error instanceof EarshotError ? error.code : 'failed', message: messageOf(error) } }),
  );
});
// The channel closes however the parent ends, even by SIGKILL.
process.on('disconnect', stop);
process.on('SIGTERM', stop);
// Ctrl-C reaches the whole process group; the parent then closes its nodes first, and its children after.
process.on('SIGINT', () => {});
if (!process.connected) void stop();
