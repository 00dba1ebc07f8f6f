// The entry of every Node process of a heat (one timed trial). Its one argument says, in JSON, what it is to run.
import { messageOf } from '../../base/errors.js';
import type { ClientsOptions } from './clients.js';
import type { DecodingOptions } from './decoding.js';
import { type BenchEntry, loadServerAdapter } from './server-adapter.js';
import type { TracePlan } from './trace-bytes.js';
import type { WalkOptions } from './virtual-walk.js';

export type Part =
  | { kind: 'server'; entry: BenchEntry; port: number; transport: string | undefined }
  | { kind: 'mqtt'; port: number }
  | { kind: 'clients'; crowd: ClientsOptions }
  | { kind: 'recording' | 'decoding'; decoding: DecodingOptions }
  | { kind: 'walk'; walk: WalkOptions }
  | { kind: 'trace'; plan: TracePlan; baseline: string | undefined }
  | { kind: 'growth'; players: number }
  | { kind: 'matching'; subscriptions: number };

/** The clients say `isEdge` as the measuring begins, and as it ends. */
export type PartResult<Value> = { value: Value } | { error: string } | { isEdge: true };

async function play(part: Part): Promise<unknown> {
  if (part.kind === 'clients')
    return (await import('./clients.js')).runClients(part.crowd, () => answer({ isEdge: true }));
  if (part.kind === 'recording') return (await import('./decoding.js')).recordFrames(part.decoding);
  if (part.kind === 'decoding') return (await import('./decoding.js')).timeDecoding(part.decoding);
  if (part.kind === 'walk') return (await import('./virtual-walk.js')).timeWalk(part.walk);
  if (part.kind === 'trace') return (await import('./trace-bytes.js')).countTraceBytes(part.plan, part.baseline);
  if (part.kind === 'growth') return (await import('./growth.js')).measureGrowth(part.players);
  if (part.kind === 'matching') return (await import('./matching.js')).measureMatching(part.subscriptions);
  if (part.kind === 'mqtt')
    await (await import('../../transports/mqtt-server.js')).startMqttServer({ port: part.port });
  if (part.kind === 'server')
    await (await loadServerAdapter(part.entry)).serve?.(part.entry, part.port, part.transport);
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
