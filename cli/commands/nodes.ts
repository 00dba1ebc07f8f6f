// `earshot nodes`: the nodes of a running cluster, each with its user, broker, bytes and lag.
import type { Command } from 'commander';
import { byLag } from '../../inspector/node-figures.js';
import { counted, figure, table } from '../../tooling/table.js';
import { type AdminFlags, addAdminFlags, readCluster } from '../admin-client.js';
import { addExamples } from '../flags.js';
import { printable } from '../printable.js';
import type { CliSession } from '../session.js';

interface NodesFlags extends AdminFlags {
  slow?: boolean;
}

const HEAD = ['node', 'user', 'broker', 'bytes/s', 'sent', 'unread', 'lag ms', 'condition'];

export function addNodes(program: Command, session: CliSession): void {
  const command = program
    .command('nodes')
    .description("list a running cluster's nodes, with user, broker, bytes and lag")
    .option('--slow', 'only those that cannot keep up');
  addAdminFlags(command);
  addExamples(command, ['nodes', 'nodes --slow', 'nodes --url http://127.0.0.1:7501 --json']);
  command.action((flags: NodesFlags) => listNodes(session, flags));
}

/** A line feed in a user's name must not start what looks like another row. */
const oneLine = (text: string): string => printable(text).replaceAll('\n', '\\n');

/** One long name must not widen every row. `--json` has it whole. */
function shortName(user: string): string {
  const letters = [...oneLine(user)];
  return letters.length > 48 ? `${letters.slice(0, 47).join('')}…` : letters.join('');
}

async function listNodes(session: CliSession, flags: NodesFlags): Promise<void> {
  const { report, brokers, indexOf } = await readCluster(session, flags);
  const nodes = brokers
    .flatMap(({ summary: { id: broker }, nodes: all }) =>
      all
        .filter(({ isSlow }) => isSlow || !flags.slow)
        .map(({ follows, isSlow, id, user, ...figures }) => ({
          id,
          user,
          broker,
          brokerIndex: indexOf(broker),
          ...figures,
        })),
    )
    .sort((a, b) => byLag(a, b) || (b.bytesPerSecond ?? 0) - (a.bytesPerSecond ?? 0));
  const total = brokers.reduce((sum, { summary }) => sum + summary.nodeCount, 0);
  const unlisted = total - brokers.reduce((sum, broker) => sum + broker.nodes.length, 0);
  const rows = nodes.map((node) => [
    oneLine(node.id),
    shortName(node.user ?? '-'),
    String(node.brokerIndex ?? node.broker),
    ...[node.bytesPerSecond, node.sentBytes, node.unreadBytes, node.lagMs],
    node.condition,
  ]);
  const none = total === 0 ? 'The cluster has no nodes.' : `No node is slow, of ${figure(total)}.`;
  const { output } = session;
  output.result(
    { nodes, total, unlisted, silentBrokers: report.absent },
    rows.length > 0 ? table([HEAD, ...rows]) : none,
  );
  if (unlisted > 0 && !flags.slow)
    output.note(`Left out: ${counted(unlisted, 'node')}, as a broker lists only so many.`);
  for (const id of report.absent)
    output.note(`Broker ${indexOf(id) ?? id} does not answer, so its nodes are left out.`);
}
