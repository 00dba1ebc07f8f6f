// The entry of every Node process of a heat (one timed trial). Its one argument says, in JSON, what it is to run.
import { messageOf } from '../../base/errors.js';
import type { ClientsOptions } from './clients.js';
import { type BenchEntry, loadServerAdapter } from './server-adapter.js';

export type Part =
  | { kind: 'server'; entry: BenchEntry; port: number; transport: string | undefined }
  | { kind: 'mqtt'; port: number }
  | { kind: 'clients'; crowd: ClientsOptions }
  | { kind: 'growth'; players: number }
  | { kind: 'matching'; subscriptions: number };

export type PartResult<Value> = { value: Value } | { error: string };

async function play(part: Part): Promise<unknown> {
  if (part.kind === 'clients') return (await import('./clients.js')).runClients(part.crowd);
  if (part.kind === 'growth') return (await import('./growth.js')).measureGrowth(part.players);
  if (part.kind === 'matching') return (await import('./matching.js')).measureMatching(part.subscriptions);
  if (part.kind === 'mqtt')
    await (await import('../../transports/mqtt-server.js')).startMqttServer({ port: part.port });
  else await (await loadServerAdapter(part.entry.server)).serve?.(part.entry, part.port, part.transport);
  return null;
}

const answer = (message: PartResult<unknown>): void => void process.send?.(message, () => {});
const fail = (error: unknown): void => answer({ error: messageOf(error) });

// The channel closes however the parent ends, even by SIGKILL.
process.on('disconnect', () => process.exit(0));
process.on('uncaughtException', fail);
process.on('SIGINT', () => {});
if (!process.connected) process.exit(0);
play(JSON.parse(process.argv[2])).then((value) => answer({ value }), fail);
