// `earshot rebalance`: has a running cluster even out its nodes.
import type { Command } from 'commander';
import { REBALANCE_PATH, REBALANCE_TIMEOUT_MS } from '../../broker/admin/rebalance-route.js';
import type { Rebalanced } from '../../broker/steering/rebalance.js';
import { counted, table } from '../../tooling/table.js';
import { type AdminFlags, type AdminRequest, addAdminFlags, askAdmin } from '../admin-client.js';
import { addExamples } from '../flags.js';
import type { CliSession } from '../session.js';

const REQUEST: AdminRequest<Rebalanced> = {
  method: 'POST',
  path: REBALANCE_PATH,
  timeoutMs: REBALANCE_TIMEOUT_MS,
  isAnswer: (value): value is Rebalanced => typeof (value as Partial<Rebalanced> | null)?.moved === 'number',
};

export function addRebalance(program: Command, session: CliSession): void {
  const command = program.command('rebalance').description("even out the nodes of a running cluster's brokers");
  addAdminFlags(command);
  addExamples(command, ['rebalance', 'rebalance --url http://127.0.0.1:7501 --json']);
  command.action(async (flags: AdminFlags) => {
    const result = await session.scope.wait(askAdmin(flags, REQUEST));
    const rows = table([['broker', 'nodes'], ...Object.entries(result.nodes)]);
    const { moved, stayed, absent } = result;
    const lines = [
      `Moved ${counted(moved, 'node')}.`,
      ...(stayed > 0 ? [`${counted(stayed, 'node')} did not move; can nodes reach each broker's publicUrl?`] : []),
      ...absent.map((id) => `Broker ${id} did not answer, and took no part.`),
    ];
    session.output.result(result, `${lines.join('\n')}\n\n${rows}`);
  });
}
