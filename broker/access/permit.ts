// Looks up what a node's token grants in each world, and words the refusals.
import { show } from '../../base/errors.js';
import type { Settings } from '../config/settings.js';
import { ENGINES_THAT_ENFORCE_VIEWS, type EngineRules } from '../worlds/engine-rules.js';
import { fits, type Pattern } from './patterns.js';
import type { Rights, ViewRight, WorldRights } from './rights.js';

/** Why something is not granted, in words for the node's programmer. */
export type Denial = string;

/** A world's topic, taken apart: `$role:world`, or `$role@node:world`. */
export interface Channel {
  readonly role: string;
  readonly node: string | undefined;
  readonly world: string;
}

/** What a node may do in one world. */
export interface WorldPermit extends WorldRights {
  readonly name: string;
  readonly precision: number;
  readonly rules: EngineRules;
}

const EVERYTHING: WorldRights = { spawn: [], views: [], call: [], broadcast: [], host: true };

export function channelOf(topic: string): Channel | undefined {
  const parts = /^\$(\w+)(?:@([^:]+))?:/.exec(topic);
  return parts ? { role: parts[1], node: parts[2], world: topic.slice(parts[0].length) } : undefined;
}

export function notGranted(what: string): Denial {
  return `the token does not grant ${what}`;
}

export function needsHost(what: string, world: string): Denial {
  return `${what} needs the grant "host" in the world ${show(world)}`;
}

function isUnbounded({ follow, maxRange, where, props }: ViewRight): boolean {
  return follow === undefined && maxRange === undefined && where.length === 0 && props === undefined;
}

/**
 * A world's own name counts before any pattern, and a longer pattern before a shorter. Of two that are alike, the one that
 * is written out counts, so that no user gets a world by being named after it.
 */
function rankOf({ text, isPrefix, isPersonal }: Pattern): number {
  return 2 * (text.length + Number(!isPrefix)) + Number(!isPersonal);
}

/** One node's rights, as they bear on the worlds of this cluster. */
export class Permit {
  readonly nodeId: string;
  readonly rights: Rights;
  readonly #settings: Settings;
  /** A cache of one entry, since most nodes are in one world. */
  #last: readonly [name: string, permit: WorldPermit | Denial] | undefined;

  constructor(nodeId: string, rights: Rights, settings: Settings) {
    this.nodeId = nodeId;
    this.rights = rights;
    this.#settings = settings;
  }

  inWorld(name: string): WorldPermit | Denial {
    if (this.#last?.[0] !== name) this.#last = [name, this.#judgeWorld(name)];
    return this.#last[1];
  }

  #judgeWorld(name: string): WorldPermit | Denial {
    const { admin, worlds } = this.rights;
    const { rules, settings } = this.#settings.worlds.get(name) ?? this.#settings.world;
    const [best] = worlds.filter(([pattern]) => fits(pattern, name)).sort(([a], [b]) => rankOf(b) - rankOf(a));
    const rights = admin ? EVERYTHING : best?.[1];
    if (!rights) return notGranted(`the world ${show(name)}`);
    if (!rules.enforcesViews && !rights.host && rights.views.length > 0 && !rights.views.some(isUnbounded)) {
      const remedy = `grant views: [{}], or use the ${ENGINES_THAT_ENFORCE_VIEWS.join(' or ')} engine`;
      return `the ${rules.name} engine of the world ${show(name)} cannot enforce the token's views; ${remedy}`;
    }
    return { ...rights, name, rules, precision: settings.precision };
  }

  /** A world's topic, taken apart, with what the node may do in that world. */
  onChannel(topic: string): (Channel & { readonly permit: WorldPermit }) | Denial {
    const channel = channelOf(topic);
    if (!channel) return notGranted(`the topic ${show(topic)}`);
    const permit = this.inWorld(channel.world);
    return typeof permit === 'string' ? permit : { ...channel, permit };
  }
}
