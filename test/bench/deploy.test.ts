import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { isSound } from '../../bench/deploy/report.js';

async function deploy(...flags: string[]) {
  const args = ['dist/cli/main.js', 'bench', 'deploy', '--players', '12', '--calm', '1', '--json', ...flags];
  return JSON.parse((await promisify(execFile)(process.execPath, args)).stdout);
}

test('all four processes are replaced, and every input runs once and in turn', { timeout: 90_000 }, async () => {
  const { stages, inputs } = await deploy();
  expect(stages.map(({ name }) => name)).toEqual(['calm', 'game server 1', 'game server 2', 'broker 1', 'broker 2']);
  expect(stages.map(({ falseLeaves, ownGapMs }) => [falseLeaves, ownGapMs > 0])).toEqual(stages.map(() => [0, true]));
  expect(inputs).toEqual({ sent: inputs.ran, ran: inputs.sent, outOfTurn: 0 });
  expect(inputs.sent).toBeGreaterThan(500);
});

test('the cost of a game server is measured beside its broker’s', async () => {
  const { cpu, stages } = await deploy('--scenario', 'cost', '--players', '30');
  expect(Math.min(cpu.gameServer, cpu.broker, stages[0].effectMs.median)).toBeGreaterThan(0);
});

test.each([
  [{ sent: 2, ran: 2, outOfTurn: 0 }, 0, true],
  [{ sent: 2, ran: 1, outOfTurn: 0 }, 0, false],
  [{ sent: 2, ran: 3, outOfTurn: 0 }, 0, false],
  [{ sent: 2, ran: 2, outOfTurn: 1 }, 0, false],
  [{ sent: 2, ran: 2, outOfTurn: 0 }, 1, false],
])('a run with %j and %d false leaves is sound: %s', (inputs, falseLeaves, expected) => {
  expect(isSound({ inputs, stages: [{ falseLeaves }] })).toBe(expected);
});
