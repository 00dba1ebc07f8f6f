// `earshot sub`: prints the events or the states of a topic as they come.
import type { Command } from 'commander';
import { Deferred } from '../../base/deferred.js';
import { EarshotError, show } from '../../base/errors.js';
import type { Filter, Item, Node } from '../../client-sdk/index.js';
import { checkTopic } from '../../client-sdk/pubsub/topic.js';
import { toJson } from '../../protocol/codec/json.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { parseFilter } from '../../protocol/pubsub/filter.js';
import { optional, positive, whole } from '../../tooling/parameters.js';
import { addConnectionFlags, type ConnectionFlags, connectNode } from '../connection.js';
import { addExamples, addFlags } from '../flags.js';
import type { CliSession } from '../session.js';
import { parseWords } from '../words.js';

interface SubFlags extends ConnectionFlags {
  watch?: boolean;
  count?: number;
  seconds?: number;
}

interface Heard extends Pick<Item, 'attrs' | 'from'> {
  type: 'event' | 'enter' | 'update' | 'leave';
  key?: string;
  data: unknown;
  reason?: string;
}

export function addSub(program: Command, session: CliSession): void {
  const command = program
    .command('sub')
    .description('print the events or states that match a filter')
    .argument('<topic>', 'any name')
    .argument('[filter...]', 'name=value or name=low..high words, or a JSON object')
    .option('--watch', 'watch states as they enter, update and leave, instead of events');
  addConnectionFlags(command);
  addFlags(command, {
    count: optional('n', 'stop after this many messages', whole(1, 1e9)),
    seconds: optional('s', 'stop after this long; with --count, fail if it was not reached', positive),
  });
  addExamples(command, [
    'sub sounds x=0..100 team=red',
    `sub chat '{"team":{"in":["red","blue"]}}' --count 1 --json`,
    'sub vans lat=45..46 --watch',
    'sub chat --url nats://127.0.0.1:4222 --cluster arena',
  ]);
  command.action((topic: string, words: string[], flags: SubFlags) => sub(session, topic, words, flags));
}

async function sub(session: CliSession, topic: string, words: string[], flags: SubFlags): Promise<void> {
  const { scope, output } = session;
  const filter = parseWords(words, 'filter') as Filter;
  // Checked before connecting, so that wrong input is told as such even with no broker running.
  checkTopic(topic, NO_LIMITS);
  parseFilter(filter, 'filter', NO_LIMITS);
  const enough = new Deferred();
  let [count, gaps, isOver] = [0, 0, false];

  function print(heard: Heard): void {
    if (isOver || count === flags.count) return;
    output.item(heard, lineOf(heard));
    if (++count === flags.count) enough.resolve();
  }

  output.openList('messages');
  await session.untilStopped(async () => {
    const node = await connectNode(session, flags);
    node.on('gap', () => {
      gaps++;
      output.note('gap: events may have been lost');
    });
    await scope.step('the filter to be in force', (flags.watch ? watch : subscribe)(node, topic, filter, print));
    output.note(`Listening to ${show(topic)}.`);
    await Promise.race([enough.promise, scope.sleep(1000 * (flags.seconds ?? Number.POSITIVE_INFINITY))]);
    if (flags.count !== undefined && count < flags.count) {
      throw new EarshotError('timed-out', `Only ${count} of ${flags.count} messages came in ${flags.seconds} s.`);
    }
  });
  isOver = true;
  output.result({ topic, count, gaps });
}

function subscribe(node: Node, topic: string, filter: Filter, print: (heard: Heard) => void): Promise<unknown> {
  return node.subscribe(topic, filter, ({ attrs, data, from }) => print({ type: 'event', attrs, data, from }));
}

function watch(node: Node, topic: string, filter: Filter, print: (heard: Heard) => void): Promise<unknown> {
  return node
    .watch(topic, filter)
    .on('enter', (item) => print({ type: 'enter', ...item }))
    .on('update', (item) => print({ type: 'update', ...item }))
    .on('leave', (item, reason) => print({ type: 'leave', ...item, reason })).ready;
}

/** Every part that a publisher chose is quoted, so that none can pass for a line of its own. */
function lineOf({ type, key, attrs, data, reason }: Heard): string {
  const parts = reason === undefined ? [key, attrs, data] : [key, reason];
  return [type, ...parts.filter((part) => part !== undefined).map((part) => toJson(part))].join(' ');
}
