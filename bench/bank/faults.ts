// The faults of the bank test. Each resolves once all that it has struck runs again.
import type { Scope } from '../../tooling/scope.js';
import type { Deployment, RestartableServer } from '../chaos/deployment.js';
import { pastGraceMs, type Signal, strike } from '../chaos/faults.js';
import type { ServerProcess } from '../processes/server-process.js';
import type { StoreName, StoreServer } from '../processes/stores.js';
import type { Auditor } from './auditor.js';
import type { BankGame } from './game.js';

export interface Bank extends Pick<Deployment, 'backbone' | 'brokers'> {
  readonly scope: Scope;
  readonly servers: readonly RestartableServer<ServerProcess>[];
  readonly storeServer: StoreServer;
  readonly auditor: Auditor;
  readonly graceMs: number;
}

const BRIEF_MS = 1000;

/** By then a silent game server has lost its objects at the brokers, and its lease in the store. */
const longMs = ({ graceMs }: Bank): number => pastGraceMs(Math.max(graceMs, 2000));

async function busiestServer({ servers }: Bank): Promise<RestartableServer> {
  const held = await Promise.all(servers.map(async ({ server }) => (await server.remote<BankGame>().held()).length));
  return servers[held.indexOf(Math.max(...held))];
}

const anyBroker = ({ brokers }: Bank): RestartableServer => brokers[Math.floor(Math.random() * brokers.length)];

async function strikeAll(
  scope: Scope,
  victims: readonly RestartableServer[],
  signal: Signal,
): Promise<() => Promise<unknown>> {
  const returns = await Promise.all(victims.map((victim) => strike(scope, victim, signal)));
  return () => Promise.all(returns.map((bringBack) => bringBack()));
}

async function suffer(
  { scope }: Bank,
  victims: readonly RestartableServer[],
  signal: Signal,
  downMs: number,
): Promise<void> {
  const bringBack = await strikeAll(scope, victims, signal);
  await scope.sleep(downMs);
  await bringBack();
}

async function crashStore({ scope, storeServer }: Bank, downMs: number): Promise<void> {
  const bringBack = await storeServer.crash();
  await scope.sleep(downMs);
  await bringBack();
}

function restartAll({ scope, servers, brokers, backbone, storeServer, auditor }: Bank, signal: Signal): Promise<void> {
  return auditor.whileClosed(async () => {
    const tiers = [servers, brokers, [backbone]].map((victims) => strikeAll(scope, victims, signal));
    // Game servers that are asked to end have the store until they have.
    if (signal === 'SIGTERM') await tiers[0];
    const returns = await Promise.all([...tiers, storeServer.crash()]);
    for (const bringBack of returns.reverse()) await bringBack();
  });
}

export const BANK_FAULTS = {
  'kill-server': async (bank) => suffer(bank, [await busiestServer(bank)], 'SIGKILL', BRIEF_MS),
  'stop-server': async (bank) => suffer(bank, [await busiestServer(bank)], 'SIGSTOP', longMs(bank)),
  'kill-broker': (bank) => suffer(bank, [anyBroker(bank)], 'SIGKILL', BRIEF_MS),
  'stop-broker': (bank) => suffer(bank, [anyBroker(bank)], 'SIGSTOP', longMs(bank)),
  'restart-store': (bank) => crashStore(bank, 0),
  // A game server dies while the store is down, so its objects are adopted with no word to the store.
  'store-outage': async (bank) => {
    const victim = await busiestServer(bank);
    const [startStore, startServer] = [await bank.storeServer.crash(), await strike(bank.scope, victim, 'SIGKILL')];
    await bank.scope.sleep(longMs(bank));
    await startStore();
    await startServer();
  },
  'restart-all': (bank) => restartAll(bank, 'SIGTERM'),
  'kill-all': (bank) => restartAll(bank, 'SIGKILL'),
} satisfies Record<string, (bank: Bank) => Promise<void>>;

export type BankFaultName = keyof typeof BANK_FAULTS;
export const BANK_FAULT_NAMES = Object.keys(BANK_FAULTS) as BankFaultName[];

/** SQLite has no server to strike. */
export function bankFaultsFor(store: StoreName, names: readonly BankFaultName[]): BankFaultName[] {
  return names.filter((name) => store === 'postgres' || (name !== 'restart-store' && name !== 'store-outage'));
}
