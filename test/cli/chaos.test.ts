import { expect, test } from 'vitest';
import { findPostgres } from '../../bench/processes/postgres.js';
import { needProgram } from '../support/servers.js';
import { eventually, isAlive, run, start } from './earshot.js';

const SMALL = ['bench', 'chaos', '--players', '8', '--json'];
const chaos = (flags: string) => run([...SMALL, ...flags.split(' ')]);
const CLEAN = { ok: true, neverLive: 0, wrongPairs: 0, repeatedEvents: 0, lostSilently: 0 };

/** Makes the command name each child that it starts, and say when it has stopped one. */
const REPORT = `data:text/javascript,${encodeURIComponent(`
  import { subscribe } from 'node:diagnostics_channel';
  subscribe('child_process', ({ process: child }) => {
    const kill = child.kill.bind(child);
    child.once('spawn', () => console.error('child', child.pid));
    child.kill = (signal) => kill(signal) && signal === 'SIGSTOP' && console.error('stopped');
  });
`)}`;

test("on NATS and Mosquitto, a second's outage loses no event, and a broker's SIGKILL takes no object from any view", {
  timeout: 120_000,
}, async (context) => {
  const names = ['nats-server', 'mosquitto'].filter((name) => needProgram(name, context));
  const flags = '--brokers 2 --servers 2 --fault kill-backbone --fault kill-broker --backbone';
  for (const { code, json } of await Promise.all(names.map((name) => chaos(`${flags} ${name}`)))) {
    const [outage, death] = json().episodes;
    expect(outage).toMatchObject({ ...CLEAN, falseLeaves: 0, gaps: 0, lostEvents: 0 });
    expect(death).toMatchObject({ ...CLEAN, falseLeaves: 0 });
    expect(outage.heardEvents).toBeGreaterThan(2 * 8 * 3);
    expect(death.cutOff).toBeGreaterThanOrEqual(4);
    expect(death.inRange).toBeGreaterThan(8 * 4);
    expect(code).toBe(0);
  }
});

test('on NATS and Mosquitto, no kind of cut of a slow path loses an event', { timeout: 120_000 }, async (context) => {
  const names = ['nats-server', 'mosquitto'].filter((name) => needProgram(name, context));
  // The grace is long, so that a stall of the machine does not turn a short cut into a long one.
  const flags = '--scenario cuts --brokers 2 --servers 2 --grace 30000 --backbone';
  for (const { json } of await Promise.all(names.map((name) => chaos(`${flags} ${name}`)))) {
    const whole = { ...CLEAN, falseLeaves: 0, gaps: 0, lostEvents: 0 };
    const { episodes } = json();
    expect(episodes).toMatchObject(
      ['reset-path', 'stall-path', 'blackhole-path'].map((fault) => ({ fault, ...whole })),
    );
    // Events were held up, so the cut was real.
    for (const { onTimeMs } of episodes) expect(onTimeMs).toBeGreaterThan(0);
  }
});

test('a long outage is seen to cost objects and events, and a stampede is metered', { timeout: 120_000 }, async () => {
  const [outage, rush] = await Promise.all([
    chaos('--brokers 2 --servers 0 --grace 1000 --fault long-outage'),
    chaos('--scenario stampede --grace 1000'),
  ]);
  const [episode] = outage.json().episodes;
  expect(episode).toMatchObject(CLEAN);
  expect(episode.falseLeaves).toBeGreaterThanOrEqual(8 * 4);
  expect(episode.lostEvents).toBeGreaterThan(0);
  const { episodes, stampede } = rush.json();
  expect(episodes).toMatchObject([{ cutOff: 8, neverLive: 0 }]);
  expect(Object.keys(stampede)).toEqual(['quiet', 'failover', 'loaded']);
  for (const { pauseMs } of Object.values<{ pauseMs: number }>(stampede)) expect(pauseMs).toBeGreaterThan(50);
});

test.for([
  ['sqlite', ['stop-server', 'kill-all']],
  ['postgres', ['store-outage', 'kill-all']],
] as const)('on %s, the bank stays whole through %j', { timeout: 180_000 }, async ([store, faults], context) => {
  if (store === 'postgres' && !findPostgres()) needProgram('postgresql', context);
  const flags = `--store ${store} --brokers 2 --grace 2000 ${faults.map((fault) => `--fault ${fault}`).join(' ')}`;
  const { code, json } = await chaos(flags);
  const [bank] = json().bank;
  expect(bank).toMatchObject({ store, failings: [], wrongSums: 0, wrongItems: 0, undone: 0, wrongCharacters: 0 });
  expect(bank.episodes.map(({ fault }) => fault)).toEqual(faults);
  // Calls were lost, so the faults were real.
  expect(Object.keys(bank.failures)).not.toEqual([]);
  expect(code).toBe(0);
});

test.each([
  ['--scenario cuts --store sqlite', 'only --scenario bank has a store'],
  ['--fault kill-all', 'kill-all needs --scenario bank'],
  ['--store sqlite --fault long-outage', 'long-outage needs --scenario faults'],
  ['--store sqlite --fault restart-store', 'sqlite has no server to strike'],
])('%s is refused', async (flags, message) => {
  const { code, stdout, stderr } = await chaos(flags);
  expect([code === 0, stdout + stderr]).toEqual([false, expect.stringContaining(message)]);
});

test('no process outlives a run that is ended or killed while one is stopped', { timeout: 60_000 }, async (context) => {
  needProgram('nats-server', context);
  const endings = [
    ['SIGTERM', 'stop-backbone'],
    ['SIGKILL', 'stop-broker'],
  ] as const;
  await Promise.all(
    endings.map(async ([signal, fault]) => {
      const bench = start([...SMALL, '--brokers', '2', '--backbone', 'nats-server', '--fault', fault], {
        preload: REPORT,
      });
      await bench.prints(/stopped/);
      const pids = [...bench.printed.stderr.matchAll(/child (\d+)/g)].map(([, pid]) => Number(pid));
      expect(pids.filter(isAlive)).toHaveLength(4);
      await bench.stop(signal);
      await eventually(() => expect(pids.filter(isAlive)).toEqual([]));
    }),
  );
});
