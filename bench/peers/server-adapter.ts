// What `bench peers` needs of each server that it measures: a way to start it, and a client for it.
import type { Socket } from 'node:net';
import type { EngineName } from '../../engines/registry.js';
import type { LoadName } from '../../tooling/bots/load.js';
import type { Pose } from '../../tooling/bots/walker.js';
import type { BackboneName } from '../chaos/deployment.js';
import { importFrom } from './baseline.js';

export const SERVERS = ['earshot', 'colyseus', 'nengi', 'nats', 'bare'] as const;
export type ServerName = (typeof SERVERS)[number];

/** One server under one load. */
export interface BenchEntry {
  readonly server: ServerName;
  readonly load: LoadName;
  readonly players: number;
  /** One numeric property changes in every tenth move. */
  readonly hasProps?: boolean;
  /** Colyseus only: one patch, encoded once, goes to everyone. */
  readonly hasViewsOff?: boolean;
  /** Earshot only, as are the rest. Two brokers are linked by this. */
  readonly backbone?: BackboneName;
  readonly engine?: EngineName;
  /** How many objects rest where no view covers them. */
  readonly resting?: number;
  /** A3 on every view, or DynFilter with a quota that it cannot meet. */
  readonly thinning?: 'A3' | 'DynFilter';
  /** The unchecked clients decode too. */
  readonly decodesAll?: boolean;
  /** The folder of another build, whose broker and SDK are run in place of this one's. */
  readonly baseline?: string;
}

/** What a checked client tells of the others. */
export interface ClientObserver {
  see(mover: number, pose: Pose, hp?: number): void;
  lose(mover: number): void;
}

export interface PlayerStart {
  readonly id: number;
  readonly pose: Pose;
  readonly hp: number | undefined;
  /** With no observer, the client may discard what it gets. */
  readonly witness: ClientObserver | undefined;
}

export interface BenchClient {
  readonly socket: Socket;
  /** `hp` is given only when it changes. */
  move(pose: Pose, hp: number | undefined): void;
}

/** What each file of `servers/` exports. All its addresses are ports on loopback. */
export interface ServerAdapter {
  /** Absent if the server is a program of its own. */
  serve?(entry: BenchEntry, port: number, transport: string | undefined): Promise<void> | void;
  /** Runs once in the clients' process, before any connects. */
  prepare?(entry: BenchEntry, port: number): Promise<void>;
  connect(entry: BenchEntry, port: number, arrival: PlayerStart): Promise<BenchClient>;
}

export function loadServerAdapter({ server, baseline }: BenchEntry): Promise<ServerAdapter> {
  if (baseline === undefined) return import(`./servers/${server}.js`);
  return importFrom(baseline, 'bench/peers/servers/earshot.js') as Promise<ServerAdapter>;
}
