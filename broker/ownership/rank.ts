/** What decides between two holders of one key. */
export interface Rank {
  /** From the key's home. */
  readonly epoch: number;
  /** The node and its serial, and which of that node's attachments holds the state. */
  readonly life: string;
  readonly incarnation: number;
  /** The life that the state began as, and how many times it has changed hands since. */
  readonly line: string;
  readonly term: number;
}

/** Whether `one` takes the key from `other`. Every table and home must answer alike; clocks count only between strangers. */
export function outranks(one: Rank, other: Rank): boolean {
  if (one.life === other.life && one.incarnation !== other.incarnation) return one.incarnation > other.incarnation;
  if (one.line === other.line && one.term !== other.term) return one.term > other.term;
  return one.epoch > other.epoch || (one.epoch === other.epoch && one.life > other.life);
}
