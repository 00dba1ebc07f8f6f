// `earshot sub`: prints the events or the states of a topic as they come.
import type { Command } from 'commander';
import { Deferred } from '../../base/deferred.js';
import { EarshotError, show } from '../../base/errors.js';
import type { Filter, Item, Node, Watch } from '../../client-sdk/index.js';
import { checkTopic } from '../../client-sdk/pubsub/topic.js';
import { toJson } from '../../protocol/codec/json.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { parseFilter } from '../../protocol/pubsub/filter.js';
import { optional, positive, whole } from '../../tooling/parameters.js';
import { addConnectionFlags, type ConnectionFlags, connectNode } from '../connection.js';
import { namingFlags } from '../flag-errors.js';
import { addExamples, addFlags } from '../flags.js';
import type { CliSession } from '../session.js';
import { addWatchFlags, type WatchFlags, watchOptionsOf } from '../watch-flags.js';
import { parseWords } from '../words.js';

interface SubFlags extends ConnectionFlags, WatchFlags {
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
    .argument('[filter...]', 'name=value or name=low..high words, or a JSON object');
  addWatchFlags(command);
  addConnectionFlags(command);
  addFlags(command, {
    count: optional('n', 'stop after this many messages', whole(1, 1e9)),
    seconds: optional('s', 'stop after this long; with --count, fail if it was not reached', positive),
  });
  addExamples(command, [
    'sub sounds x=0..100 team=red',
    `sub chat '{"team":{"in":["red","blue"]}}' --count 1 --json`,
    'sub vans lat=45..46 --watch',
    'sub vans free=true --near 60.17,24.94 --radius-metres 2000 --max-items 5',
    'sub chat --url nats://127.0.0.1:4222 --cluster arena',
  ]);
  command.action((topic: string, words: string[], flags: SubFlags) => namingFlags(sub(session, topic, words, flags)));
}

async function sub(session: CliSession, topic: string, words: string[], flags: SubFlags): Promise<void> {
  const { scope, output } = session;
  const filter = parseWords(words, 'filter', (message) => output.note(message)) as Filter;
  // Checked before connecting, so that wrong input is told as such even with no broker running.
  checkTopic(topic, NO_LIMITS);
  parseFilter(filter, 'filter', NO_LIMITS);
  const options = await scope.wait(watchOptionsOf(flags, topic));
  let stopProbing = (): void => {};
  const enough = new Deferred();
  let [count, gaps, isOver] = [0, 0, false];

  function print(heard: Heard): void {
    if (isOver || count === flags.count) return;
    stopProbing();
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
    const inForce = options
      ? printChanges(node.watch(topic, filter, options), print)
      : subscribe(node, topic, filter, print);
    await scope.step('the filter to be in force', inForce);
    output.note(`Listening to ${show(topic)}.`);
    if (!options && count === 0) {
      const hint = `${show(topic)} has states, which are not events; to see them, add --watch.`;
      stopProbing = probeForStates(node, topic, filter, () => output.note(hint));
    }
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

/** Calls `found` once, if a state matches before the function that it returns is called. */
function probeForStates(node: Node, topic: string, filter: Filter, found: () => void): () => void {
  const probe = node.watch(topic, filter, { props: [] });
  let isOpen = true;
  const stop = (): void => {
    if (isOpen) void probe.close();
    isOpen = false;
  };
  probe.once('enter', found).once('enter', stop).ready.catch(stop);
  return stop;
}

function printChanges(watch: Watch, print: (heard: Heard) => void): Promise<unknown> {
  return watch
    .on('enter', (item) => print({ type: 'enter', ...item }))
    .on('update', (item) => print({ type: 'update', ...item }))
    .on('leave', (item, reason) => print({ type: 'leave', ...item, reason })).ready;
}

/** Every part that a publisher chose is quoted, so that none can pass for a line of its own. */
function lineOf({ type, key, attrs, data, reason }: Heard): string {
  const parts = reason === undefined ? [key, attrs, data] : [key, reason];
  return [type, ...parts.filter((part) => part !== undefined).map((part) => toJson(part))].join(' ');
}
