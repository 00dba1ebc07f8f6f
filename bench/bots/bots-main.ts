// The entry of a process that runs a user's script.
import { EarshotError, messageOf } from '../../base/errors.js';
import { BotGroup, type GroupOptions } from './bot-group.js';
import type { GroupMessage, GroupRequest } from './messages.js';
import { describeThrown } from './script.js';

let group: BotGroup;

// With a callback, a parent that has just gone is no error.
const tell = (earshot: GroupMessage['earshot']): void => void process.send?.({ earshot }, () => {});

function fail(error: unknown): void {
  tell({ error: { code: error instanceof EarshotError ? error.code : 'failed', message: messageOf(error) } });
}

async function answer({ method, args }: GroupRequest): Promise<unknown> {
  if (method !== 'load') return Reflect.apply(group[method], group, args);
  const options = args[0] as GroupOptions;
  process.on('uncaughtException', (error) => fail(`${options.path}: nothing caught this: ${describeThrown(error)}`));
  group = await BotGroup.load(options, fail);
  return undefined;
}

process.on('message', (request: GroupRequest) => answer(request).then((value) => tell({ value }), fail));
// The channel closes however the parent ends, even by SIGKILL.
process.on('disconnect', () => process.exit(0));
if (!process.connected) process.exit(0);
