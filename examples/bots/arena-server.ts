// The server of the authoritative game, for `earshot bench bots --server`.
import { signToken } from 'earshot/broker';
import { memoryStore } from 'earshot/store';
import type { Bot, BotOptions } from 'earshot/testing';
import { runGame } from '../authoritative/game.js';

export const options: BotOptions = () => {
  const claims = { sub: 'server', exp: Date.now() / 1000 + 3600, earshot: { worlds: { main: { host: true } } } };
  return { token: signToken(claims, process.env.EARSHOT_SECRET ?? '') };
};

// Each process has a memory store of its own, so more than one server would need `sqliteStore`.
const server: Bot = (node, { random }) => runGame(node, memoryStore(), random);

export default server;
