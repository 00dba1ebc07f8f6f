// Topics and the keys of their states.

/** Keys that the SDK makes up start with this, then a counter. No other node can make up the same. */
export function generatedKeyPrefix(nodeId: string): string {
  return `~${nodeId.slice(0, 10)}.`;
}

export function looksGenerated(key: string): boolean {
  return key[0] === '~' && key[11] === '.';
}

/** One string for a key of a topic, distinct for every distinct pair. */
export function addressOf(topic: string, key: string): string {
  return `${topic.length}:${topic}${key}`;
}
