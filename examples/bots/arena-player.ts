// The bot of the authoritative game, for `earshot bench bots`. It connects as a guest, which the game's config allows.
import type { Bot } from 'earshot/testing';
import { runBot } from '../authoritative/bot.js';

const player: Bot = (node, { random }) => runBot(node, random);

export default player;
