import { invalid } from '../../../base/arguments.js';
import { quiet } from '../../../base/deferred.js';
import { EarshotError, messageOf, show } from '../../../base/errors.js';
import { isPromise } from '../../../base/kinds.js';
import type { PlacementPolicy, Situation } from '../../world/placement-policy.js';

const PATH = 'placement.decide';

/**
 * Asks a policy, which may be a user's, for its moves. It throws if the policy does, or if any move makes no sense, so
 * that none is made. A move of an object that is not free, or to the host that has it, is left out.
 */
export function decideChecked(policy: PlacementPolicy, situation: Situation): [id: string, to: string][] {
  // Taken first, since the policy may sort or empty the lists that it is given.
  const isFree = new Map(situation.own.map(({ id, isFree }) => [id, isFree]));
  const hosts = new Set(situation.hosts.map(({ id }) => id));
  const self = situation.self.id;
  return movesOf(policy, situation).flatMap((move): [string, string][] => {
    const [object, to] = Array.isArray(move) ? move : [];
    if (typeof object?.id !== 'string')
      throw invalid(PATH, `expected each move as [object, host id], got ${show(move)}`);
    if (!isFree.has(object.id)) throw invalid(PATH, `${show(object.id)} is not among situation.own`);
    if (!hosts.has(to)) throw invalid(PATH, `${show(to)} is not the id of one of situation.hosts`);
    return isFree.get(object.id) && to !== self ? [[object.id, to]] : [];
  });
}

function movesOf(policy: PlacementPolicy, situation: Situation): unknown[] {
  let moves: unknown;
  try {
    moves = policy.decide(situation);
  } catch (cause) {
    throw new EarshotError('listener-failed', `${PATH} threw: ${messageOf(cause)}`, { cause });
  }
  if (Array.isArray(moves)) return moves;
  if (isPromise(moves)) quiet(moves);
  throw invalid(PATH, `expected it to return a list of moves, got ${show(moves)}`);
}
