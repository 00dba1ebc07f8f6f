// The contract between `earshot bench bots` and a user's script.
import type { ConnectOptions, Node } from '../client-sdk/index.js';

/** Which of a script's nodes this is. */
export interface BotContext {
  /** From 0 up to `count`, across all processes. */
  readonly index: number;
  readonly count: number;
  /** Numbers from 0 up to 1, which for one `index` are the same in every run. */
  random(): number;
}

/** A script's default export. It sets a connected node playing, and then returns. */
export type Bot = (node: Node, context: BotContext) => unknown;

/** A script's optional export `options`. It gives the options with which a node connects, such as its token. */
export type BotOptions = (context: BotContext) => ConnectOptions | Promise<ConnectOptions>;
