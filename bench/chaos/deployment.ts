// Starts the brokers and the backbone that `bench chaos` kills, stops and restarts.
import { spawn } from 'node:child_process';
import { EarshotError } from '../../base/errors.js';
import type { BrokerOptions } from '../../broker/index.js';
import type { Scope } from '../../tooling/scope.js';
import { Child } from '../processes/child.js';
import type { ProcessRole } from '../processes/messages.js';
import {
  configure,
  findProgram,
  freePort,
  listening,
  notInstalled,
  PROGRAMS,
  type Program,
} from '../processes/programs.js';
import { ProcessReaper } from '../processes/reaper.js';
import { ServerProcess } from '../processes/server-process.js';
import { Relay } from './relay.js';

export const BACKBONES = ['embedded', ...PROGRAMS] as const;
export type BackboneName = (typeof BACKBONES)[number];

interface Running {
  readonly url: string;
  readonly child: Child;
}

/** A loopback port, and the process that serves it now. A game server has no port, and an empty URL. */
export class RestartableServer<Server extends Running = Running> {
  server: Server;
  readonly #start: (port: number) => Promise<Server>;

  private constructor(start: (port: number) => Promise<Server>, server: Server) {
    this.#start = start;
    this.server = server;
  }

  /** `start` takes any free port when it is given 0. */
  static async open<Server extends Running>(
    start: (port: number) => Promise<Server>,
  ): Promise<RestartableServer<Server>> {
    return new RestartableServer(start, await start(0));
  }

  async startAgain(): Promise<void> {
    this.server = await this.#start(Number(this.server.url && new URL(this.server.url).port));
  }
}

/** A backbone and its brokers, each in a process that may be killed, stopped and started again. */
export interface Deployment {
  readonly backbone: RestartableServer;
  /** If there is one, all reach the backbone through it. */
  readonly relay: Relay | undefined;
  readonly brokers: readonly RestartableServer<ServerProcess>[];
  /** Starts one more process, which ends with the others. */
  start(role: ProcessRole): Promise<ServerProcess>;
}

async function startProgram(scope: Scope, reaper: ProcessReaper, name: Program, wanted: number): Promise<Running> {
  const path = findProgram(name);
  if (!path) throw new EarshotError('not-installed', `${notInstalled(name)}.`);
  const port = wanted || (await scope.wait(freePort()));
  const { args, url } = configure(name, reaper.folder, port);
  // Out of reach of Ctrl-C, which would end it before the nodes have closed.
  const child = new Child(scope, `${name} process`, spawn(path, args, { stdio: 'ignore', detached: true }));
  reaper.guard(child);
  await scope.wait(listening(port));
  return { url, child };
}

export async function startDeployment(
  scope: Scope,
  backboneName: BackboneName,
  count: number,
  options: BrokerOptions,
  lifetimeMs: number,
  relayDelayMs?: number,
): Promise<Deployment> {
  const reaper = new ProcessReaper(scope, lifetimeMs);
  async function start(role: ProcessRole): Promise<ServerProcess> {
    const server = await ServerProcess.start(scope, role, lifetimeMs);
    reaper.guard(server.child);
    return server;
  }
  const backbone = await RestartableServer.open<Running>((port) =>
    backboneName === 'embedded' ? start({ kind: 'mqtt', port }) : startProgram(scope, reaper, backboneName, port),
  );
  const relay =
    relayDelayMs === undefined ? undefined : await scope.open(Relay.open(backbone.server.url, relayDelayMs));
  const linked = { ...options, transport: (relay ?? backbone.server).url };
  const brokers: RestartableServer<ServerProcess>[] = [];
  while (brokers.length < count)
    brokers.push(await RestartableServer.open((port) => start({ kind: 'broker', options: linked, port })));
  return { backbone, relay, brokers, start };
}
