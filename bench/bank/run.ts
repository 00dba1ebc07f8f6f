// One run of the bank test: players trade through one fault after another, while the store is read from outside.
import { isDeepStrictEqual } from 'node:util';
import { quiet } from '../../base/deferred.js';
import { EarshotError } from '../../base/errors.js';
import { STEP_MS } from '../../tooling/bots/load.js';
import type { EngineChoice } from '../../tooling/engine-choice.js';
import type { Progress } from '../../tooling/progress.js';
import type { Scope } from '../../tooling/scope.js';
import { type BackboneName, RestartableServer, startDeployment } from '../chaos/deployment.js';
import { type StoreName, startStoreServer } from '../processes/stores.js';
import { type Breaches, Ledger } from './accounts.js';
import { Auditor } from './auditor.js';
import { BANK_FAULTS, type Bank, type BankFaultName } from './faults.js';
import type { BankGame } from './game.js';
import { type Tally, Trader } from './trader.js';

export interface BankPlan {
  readonly store: StoreName;
  readonly backbone: BackboneName;
  readonly brokers: number;
  readonly players: number;
  readonly engine: EngineChoice;
  readonly graceMs: number;
  readonly faults: readonly BankFaultName[];
  readonly lifetimeMs: number;
}

export interface BankEpisode {
  fault: BankFaultName;
  /** From the first signal until all processes ran again. */
  downMs: number;
  /** From then until every player had made a new trade; `null` if one never did. */
  tradingMs: number | null;
  /** From the first signal until the next fault's. */
  trades: number;
}

export interface BankFindings extends Tally, Breaches {
  players: number;
  episodes: BankEpisode[];
  readings: number;
  /** Players who, in the end, had not exactly one character, or saw one that differed from the store's. */
  wrongCharacters: number;
}

export interface BankRun extends BankFindings, Pick<BankPlan, 'store' | 'backbone' | 'brokers' | 'graceMs'> {
  failings: string[];
  ok: boolean;
}

const GAME_SERVERS = 3;
const READ_EVERY_MS = 20;
const POLL_MS = 50;
/** Of trading between two faults. */
const CALM_MS = 500;
/** Besides three spans of `graceMs`. */
const PATIENCE_MS = 20_000;
/** A run with fewer trades than this for each player and fault has shown too little. */
const LEAST_TRADES = 5;

export function failingsOf(found: BankFindings): string[] {
  const { players, episodes, trades, across, saves, readings } = found;
  const breaches = (['wrongSums', 'wrongItems', 'undone', 'wrongCharacters'] as const).filter(
    (name) => found[name] > 0,
  );
  return [
    ...breaches.map((name) => `${name} ${found[name]}`),
    ...episodes.flatMap(({ fault, tradingMs }) => (tradingMs === null ? `a player never traded after ${fault}` : [])),
    ...(trades < LEAST_TRADES * players * episodes.length || across === 0 || saves === 0
      ? ['too few trades or saves']
      : []),
    ...(readings <= episodes.length ? ['too few readings of the store'] : []),
  ];
}

/** Each list has all the brokers, from another one on. */
function urlsOf({ brokers }: Pick<Bank, 'brokers'>, number: number): string[] {
  return brokers.map((_, at) => brokers[(number + at) % brokers.length].server.url);
}

async function startBank(scope: Scope, plan: BankPlan): Promise<Bank> {
  const { engine, graceMs, lifetimeMs } = plan;
  const storeServer = await startStoreServer(scope, plan.store, lifetimeMs);
  const place = await storeServer.create();
  const options = { graceMs, tickMs: STEP_MS, world: { engine }, logLevel: 'silent' } as const;
  const deployment = await startDeployment(scope, plan.backbone, plan.brokers, options, lifetimeMs);
  const servers = await Promise.all(
    Array.from({ length: GAME_SERVERS }, (_, number) =>
      RestartableServer.open(() => deployment.start({ kind: 'bank', urls: urlsOf(deployment, number), place, engine })),
    ),
  );
  const auditor = new Auditor(place);
  scope.onClose(() => auditor.close());
  return { ...deployment, scope, servers, storeServer, auditor, graceMs };
}

/** Whether it came true in time. */
async function until({ scope, graceMs }: Bank, isTrue: () => boolean | Promise<boolean>): Promise<boolean> {
  for (
    const endMs = performance.now() + PATIENCE_MS + 3 * graceMs;
    performance.now() < endMs;
    await scope.sleep(POLL_MS)
  )
    if (await scope.wait(Promise.resolve(isTrue()))) return true;
  return false;
}

async function countWrongCharacters(bank: Bank, traders: readonly Trader[], ledger: Ledger): Promise<number> {
  const stored = await ledger.check(() => bank.auditor.read());
  const held = (await Promise.all(bank.servers.map(({ server }) => server.remote<BankGame>().held()))).flat();
  const isRight = ({ user, view }: Trader): boolean =>
    held.filter((id) => id === user).length === 1 &&
    isDeepStrictEqual({ ...view.objects.get(user)?.private }, stored.get(user));
  return traders.filter((trader) => !isRight(trader)).length;
}

export async function runBank(scope: Scope, plan: BankPlan, progress: Progress): Promise<BankRun> {
  const { store, backbone, brokers, players, graceMs, faults } = plan;
  const bank = await startBank(scope, plan);
  const { auditor } = bank;
  const users = Array.from({ length: players }, (_, number) => `player ${number}`);
  const traders = await Promise.all(users.map((user, at) => Trader.join(scope, urlsOf(bank, at), user, plan.engine)));
  if (!(await until(bank, async () => (await auditor.read()).size === players)))
    throw new EarshotError('timed-out', 'Not every player has got a character.');

  const ledger = new Ledger(users);
  const tally: Tally = { trades: 0, across: 0, saves: 0, failures: {} };
  let isOver = false;
  const audit = async (): Promise<void> => {
    // A reading fails while the store is down.
    for (; !isOver; await scope.sleep(READ_EVERY_MS)) await ledger.check(() => auditor.read()).catch(() => {});
  };
  const playing = quiet(
    Promise.all([audit(), ...traders.map((each) => each.play(scope, users, ledger, tally, () => isOver))]),
  );
  const episodes: BankEpisode[] = [];
  await scope.sleep(CALM_MS);
  for (const fault of faults) {
    progress(`bank on ${store}`, episodes.length, faults.length);
    const [struckMs, before] = [performance.now(), tally.trades];
    await BANK_FAULTS[fault](bank);
    const backMs = performance.now();
    const isTrading = await until(bank, () => traders.every(({ tradedSinceMs }) => tradedSinceMs > backMs));
    const tradingMs = isTrading ? Math.round(performance.now() - backMs) : null;
    await scope.sleep(CALM_MS);
    // On a busy machine, the next fault waits.
    if (isTrading) await until(bank, () => tally.trades - before >= LEAST_TRADES * players);
    episodes.push({ fault, downMs: Math.round(backMs - struckMs), tradingMs, trades: tally.trades - before });
    if (!isTrading) break;
  }
  isOver = true;
  await scope.wait(playing);

  // Views and periodic saves need a moment, and a character may be counted while it changes servers.
  let wrongCharacters = players;
  await until(bank, async () => {
    wrongCharacters = await countWrongCharacters(bank, traders, ledger);
    return wrongCharacters === 0;
  });
  const found = { players, episodes, ...tally, readings: ledger.readings, ...ledger.breaches, wrongCharacters };
  const failings = failingsOf(found);
  return { store, backbone, brokers, graceMs, ...found, failings, ok: failings.length === 0 };
}
