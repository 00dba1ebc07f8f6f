// Checks that have an exact answer only while nothing moves. Each probe starts something, and returns a function that
// says, once the cluster has had time, what went wrong with it.
import type { World } from '../../client-sdk/index.js';
import { randomSpot, randomStep } from './choices.js';
import type { Dice } from './dice.js';
import type { Journal, Violation } from './journal.js';
import { currentVersion, isWithin, latest, type TrueObject, type TrueWorld, versionOf } from './model.js';
import type { RandomPlayer } from './player.js';
import type { TrialTestbed } from './testbed.js';

type Outcome = () => Violation[];

/** A broadcast reaches just the views that it should. */
export function probeBroadcast(
  sender: RandomPlayer,
  players: readonly RandomPlayer[],
  model: TrueWorld,
  dice: Dice,
): Outcome {
  const listeners = players.flatMap((player) => player.checkers.map((checker) => ({ player, checker })));
  const aim = listeners.length > 0 && dice.chance(0.5) && model.centreOf(dice.of(listeners).checker.settings);
  const at = aim ? randomStep(dice, model.arena, aim) : randomSpot(dice, model.arena);
  const options = { range: dice.of([undefined, undefined, 3, 40]), lineOfSight: dice.chance(0.5) };
  const number = sender.broadcast(at, options);
  const broadcast = `${sender.name}'s broadcast at (${at.x}, ${at.y}) with ${JSON.stringify(options)}`;
  const outcomes = listeners.map(({ player, checker }): Outcome => {
    const [duty, gapsBefore] = [
      model.dutyToHear(checker.settings, at, options.range, options.lineOfSight),
      player.gaps,
    ];
    return () => {
      const isHeard = checker.heard.get(sender.node.id)?.includes(number);
      const isWrong = isHeard ? duty === 'never' : duty === 'must' && player.gaps === gapsBefore;
      const what = `${checker.describe()}: ${broadcast} ${isHeard ? 'was not meant for it' : 'never came'}`;
      return isWrong ? [{ promise: 4, view: checker.name, what }] : [];
    };
  });
  return () => outcomes.flatMap((outcome) => outcome());
}

/** A new view is complete at the moment when `ready` resolves. */
export function probeReady(player: RandomPlayer): Outcome {
  const checker = player.openView();
  const about = { promise: 2, view: checker.name } as const;
  let wrong: Violation[] = [{ ...about, what: `${checker.describe()}: ready has not resolved` }];
  checker.view.ready.then(
    () => {
      wrong = checker.differences().map((each) => ({ ...each, what: `${each.what}, when ready resolved` }));
    },
    (cause) => {
      wrong = [{ ...about, what: `${checker.describe()}: ready rejected with ${cause}`, cause }];
    },
  );
  return () => {
    player.closeView(checker);
    return wrong;
  };
}

/** When a call resolves, the caller's replica shows what the handler changed. */
export function probeCall(player: RandomPlayer, journal: Journal): Outcome {
  const [checker, replica] = player.randomReplica();
  if (!checker || !replica) return () => [];
  const about = { objectId: replica.id, view: checker.name };
  const call = `${checker.describe()}: a call to ${replica.id}`;
  let wrong: Violation[] = [{ ...about, promise: 4, what: `${call} was not answered` }];
  journal.note(`${player.name} called ${replica.id}`, about);
  replica.call<number>('refill').then(
    (version) => {
      const isBehind = checker.view.objects.get(replica.id) === replica && versionOf(replica) < version;
      const what = `${call} wrote version ${version}, and resolved while the view showed ${versionOf(replica)}`;
      wrong = isBehind ? [{ ...about, promise: 2, what }] : [];
    },
    (cause) => {
      wrong = [{ ...about, promise: 4, what: `${call} rejected with ${cause}`, cause }];
    },
  );
  return () => wrong;
}

/** A host has the latest version of all that is within `halo` of its masters, walls or not, and of nothing else. */
export function haloDifferences(
  host: { readonly name: string; readonly world: World },
  owned: readonly TrueObject[],
  halo: number,
  model: TrueWorld,
): Violation[] {
  const { x, y, side } = model.arena;
  const held = new Map(host.world.near(x, y, side).map((copy) => [model.originalOf(copy), copy]));
  const masters = owned.map(latest);
  return model.objects.flatMap((object): Violation[] => {
    const copy = held.get(object);
    const isNear = object.exists && masters.some((master) => isWithin(master, latest(object), halo));
    if (isNear ? copy && versionOf(copy) === currentVersion(object) : !copy) return [];
    const what = `${host.name}'s halo of ${halo}: ${object.id} is ${!copy ? 'missing' : isNear ? 'stale' : 'a ghost'}`;
    return [{ promise: 2, objectId: object.id, what }];
  });
}

/** Once every node has gone, no broker holds anything. */
export function leftovers(testbed: TrialTestbed): Violation[] {
  return testbed.stats().flatMap(({ nodes, states, subscriptions, watches, tables }, broker) =>
    Object.entries({ nodes, states, subscriptions, watches, ...tables })
      .filter(([, size]) => size !== 0)
      .map(([name, size]) => ({ promise: 5, what: `broker ${broker} has ${size} ${name} left over` })),
  );
}
