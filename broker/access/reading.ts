import { show } from '../../base/errors.js';
import { isEngineTopic } from '../../protocol/pubsub/keys.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { ConfinedSpec, Confinement } from '../state/confinement.js';
import { fits } from './grants.js';
import { channelOf, type Denial, needsHost, notGranted, type Permit } from './permit.js';
import { anyOf, confineView, followable } from './views.js';

type Hearing = Pick<Confinement, 'allows'>;

const ALL: Hearing = {};

/**
 * What a subscription to `topic` may hear. With `undefined` it hears nothing, and the node is not told: an engine made it
 * by itself, and the view or object that it serves has the error.
 */
export function judgeSubscription(permit: Permit, topic: string): Hearing | Denial | undefined {
  if (!isEngineTopic(topic)) return onUsersTopic(permit, topic);
  const place = placeOf(permit, topic);
  if (typeof place !== 'object') return place ?? ALL;
  const { role, node, permit: world } = place;
  const isAboutBodies = role === 'request' || role === 'reply';
  if (node !== undefined && (isAboutBodies || role === 'call')) return ALL;
  if (!isAboutBodies || !world.rules.hasWorldRequests) return needsHost(`hearing ${show(topic)}`, world.name);
  return (role === 'request' ? world.spawn : world.views).length > 0 ? ALL : undefined;
}

/** The watch, as far as it is granted. */
export function judgeWatch(permit: Permit, spec: WatchSpec): ConfinedSpec | Denial {
  const { topic } = spec;
  const isHalo = spec.halo !== undefined;
  if (!isEngineTopic(topic)) {
    if (permit.rights.admin) return spec;
    const hearing = isHalo ? notGranted('a halo') : onUsersTopic(permit, topic);
    if (typeof hearing === 'string') return hearing;
    const { allows } = hearing;
    // A watch hears events by their place alone.
    return allows
      ? { ...spec, hears: false, confinement: { allows, mayFollow: followable(allows, permit.nodeId) } }
      : spec;
  }
  const place = placeOf(permit, topic);
  if (typeof place !== 'object') return place ?? spec;
  if (isHalo || place.role !== 'objects' || place.node !== undefined)
    return needsHost(isHalo ? 'a halo' : `watching ${show(topic)}`, place.world);
  return confineView(spec, place.permit, permit.nodeId);
}

function onUsersTopic({ rights }: Permit, topic: string): Hearing | Denial {
  if (rights.admin) return ALL;
  const grants = rights.subscribe.filter((grant) => fits(grant.topic, topic));
  if (grants.length === 0) return notGranted(`subscribing to ${show(topic)}`);
  return { allows: anyOf(grants.map(({ where }) => where)) };
}

/** Settles what is the same for subscriptions and watches: `undefined` if all is granted, or else what is left to judge. */
function placeOf(permit: Permit, topic: string): ReturnType<Permit['onChannel']> | undefined {
  const node = channelOf(topic)?.node;
  if (node !== undefined && node !== permit.nodeId) return `${show(topic)} is another node's topic`;
  if (permit.rights.admin) return undefined;
  const place = permit.onChannel(topic);
  return typeof place === 'object' && place.permit.host ? undefined : place;
}
