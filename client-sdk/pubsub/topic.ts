import { invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import { checkName } from '../../protocol/codec/text.js';
import type { Limits } from '../../protocol/limits.js';

export function checkTopic(value: unknown, limits: Limits): string {
  const topic = checkName(value, 'topic', limits);
  if (topic.startsWith('$')) throw invalid('topic', `${show(topic)} begins with "$", which is kept for the engines`);
  return topic;
}
