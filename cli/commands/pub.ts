// `earshot pub`: publishes from the command line.
import type { Command } from 'commander';
import { checkObject, invalid } from '../../base/arguments.js';
import { EarshotError, show } from '../../base/errors.js';
import type { Attrs } from '../../client-sdk/index.js';
import { checkTopic } from '../../client-sdk/pubsub/topic.js';
import { checkScalar } from '../../protocol/codec/scalars.js';
import { checkName } from '../../protocol/codec/text.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { optional, positive } from '../../tooling/parameters.js';
import { addConnectionFlags, type ConnectionFlags, connectNode } from '../connection.js';
import { namingFlags } from '../flag-errors.js';
import { addExamples, addFlags } from '../flags.js';
import { readInput } from '../input.js';
import type { CliSession } from '../session.js';
import { parseValue, parseWords, type Warn, warnIfDoubtful } from '../words.js';

interface PubFlags extends ConnectionFlags {
  data?: string;
  key?: string;
  seconds?: number;
}

export function addPub(program: Command, session: CliSession): void {
  const command = program
    .command('pub')
    .description('publish an event, or hold a state')
    .argument('<topic>', 'any name')
    .argument('[attrs...]', 'name=value words, or a JSON object');
  addConnectionFlags(command);
  addFlags(command, {
    data: optional('value', "JSON or plain text; a state's is a JSON object; - reads standard input", String),
    key: optional('key', 'hold a state with this key until stopped, instead of sending an event', String),
    seconds: optional('s', 'with --key, let go of the state after this long', positive),
  });
  addExamples(command, [
    'pub chat team=red --data hello',
    `pub sounds '{"x":12.5,"y":40}' --data '{"clip":"door"}'`,
    'pub orders shop=north --data - < order.json',
    `pub vans lat=45.5 lon=-73.57 --key van-7 --data '{"load":3}'`,
  ]);
  command.action((topic: string, words: string[], flags: PubFlags) => namingFlags(pub(session, topic, words, flags)));
}

async function pub(session: CliSession, topic: string, words: string[], flags: PubFlags): Promise<void> {
  const { scope, output } = session;
  const { key, seconds } = flags;
  // Checked before connecting, so that wrong input is told as such even with no broker running.
  checkTopic(topic, NO_LIMITS);
  if (key !== undefined) checkName(key, '--key', NO_LIMITS);
  const warn: Warn = (message) => output.note(message);
  const attrs = parseWords(words, 'attrs', warn) as Attrs;
  for (const [name, value] of Object.entries(attrs)) checkScalar(value, `attrs.${name}`, NO_LIMITS);
  const data = flags.data === undefined ? undefined : await scope.wait(dataOf(flags.data, warn));

  if (key === undefined) {
    if (seconds !== undefined) throw invalid('--seconds', 'only a state lasts; add --key');
    const node = await connectNode(session, flags);
    node.publish(topic, attrs, data);
    await scope.step('the broker to confirm the event', node.flush());
    output.result({ topic, attrs, data, nodeId: node.id }, `Published to ${show(topic)}.`);
    return;
  }
  const fields = checkObject(data === undefined ? {} : data, '--data');
  const node = await connectNode(session, flags);
  const state = node.state(topic, key, attrs, fields);
  await scope.step('the broker to grant the key', state.ready);
  state.on('lost', (reason) => scope.stop(new EarshotError(reason, `Another node now holds the key ${show(key)}.`)));
  const until = seconds === undefined ? 'until stopped' : `for ${seconds} s`;
  output.result(
    { topic, key, attrs, data: fields, nodeId: node.id },
    `Holding ${show(key)} on ${show(topic)} ${until}.`,
  );
  await session.untilStopped(() => scope.sleep(1000 * (seconds ?? Number.POSITIVE_INFINITY)));
}

async function dataOf(flag: string, warn: Warn): Promise<unknown> {
  // `echo` and editors end their text with a line end, which is no part of the value.
  const text = flag === '-' ? (await readInput(flag, '--data')).replace(/\r?\n$/, '') : flag;
  const data = text === 'null' ? null : parseValue(text, '--data');
  warnIfDoubtful('--data ', text, data, warn);
  return data;
}
