// What all the processes of `bench abuse` agree on: the world's layout, the tokens and the clock.
import { signToken } from '../../broker/access/sign-token.js';

/** The game server's object to which everyone sends inputs. It stands apart, so that a view of it holds nothing else. */
export const GATE = { id: 'gate', type: 'gate', x: -1000, y: 0 };
/** Where 20 objects change by 40 kB a second in all, round one that carries the time. */
export const MARKET = { id: 'market', type: 'npc', x: -2000, y: 0 };
/** The centre of 200 objects that all fit in one view. */
export const TOWN = { x: -3000, y: 0 };
/** The square over which the other objects rest. */
export const FIELD = { x: 0, y: -10_000, side: 9000 };
/** The topic that every well-behaved player hears. */
export const LOBBY = 'chat/lobby';
export const MOST_RANGE = 150;
/** The user that stands for the game where an attack needs it to send something. */
export const FEEDER = 'feeder';

const TOKEN_SECONDS = 30 * 24 * 3600;

function tokenOf(sub: string, earshot: Parameters<typeof signToken>[0]['earshot'], secret: string): string {
  return signToken({ sub, exp: Date.now() / 1000 + TOKEN_SECONDS, earshot }, secret);
}

/** Those who behave and those who do not have the same grants. */
export function playerToken(user: string, secret: string): string {
  const chat = [{ topic: 'chat/*' }];
  const spawn = [{ type: 'player', id: user }, { type: 'item' }];
  const main = { spawn, views: [{ maxRange: MOST_RANGE }], call: ['gate.input'], broadcast: ['say'] };
  return tokenOf(user, { publish: chat, subscribe: chat, worlds: { main } }, secret);
}

export const serverToken = (user: string, secret: string): string => tokenOf(user, { admin: true }, secret);

/** Unlike `performance.now()`, it is the same in every process of a machine. */
export const machineMs = (): number => Number(process.hrtime.bigint()) / 1e6;

export const times = <T>(count: number, make: (at: number) => T): T[] =>
  Array.from({ length: count }, (_, at) => make(at));
