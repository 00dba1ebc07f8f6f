// Decides what a node's token lets it receive, through a subscription or a watch.
import { show } from '../../base/errors.js';
import { isEngineTopic } from '../../protocol/pubsub/keys.js';
import type { WatchSpec } from '../../protocol/pubsub/watch-spec.js';
import type { ConfinedSpec, Confinement } from '../state/confinement.js';
import { fits } from './grants.js';
import { channelOf, type Denial, needsHost, notGranted, type Permit } from './permit.js';
import { anyOf, confineView, followable } from './views.js';

/** Which of a topic's events a subscription may receive. */
type Access = Pick<Confinement, 'allows'>;

const ALL: Access = {};

/**
 * What a subscription to `topic` may hear. With `undefined` it hears nothing, and the node is not told: its engine
 * subscribed unasked, and the view or object that the subscription serves has been refused already.
 */
export function judgeSubscription(permit: Permit, topic: string): Access | Denial | undefined {
  if (!isEngineTopic(topic)) return onUsersTopic(permit, topic);
  const channel = channelToJudge(permit, topic);
  if (typeof channel !== 'object') return channel ?? ALL;
  const { role, node, permit: world } = channel;
  const isAboutBodies = role === 'request' || role === 'reply';
  if (node !== undefined && (isAboutBodies || role === 'call')) return ALL;
  if (!isAboutBodies || !world.rules.hasWorldRequests) return needsHost(`hearing ${show(topic)}`, world.name);
  return (role === 'request' ? world.spawn : world.views).length > 0 ? ALL : undefined;
}

/** Returns the watch's spec, narrowed to what the token grants, or a denial. */
export function judgeWatch(permit: Permit, spec: WatchSpec): ConfinedSpec | Denial {
  const { topic } = spec;
  const isHalo = spec.halo !== undefined;
  if (!isEngineTopic(topic)) {
    if (permit.rights.admin) return spec;
    const access = isHalo ? notGranted('a halo') : onUsersTopic(permit, topic);
    if (typeof access === 'string') return access;
    const { allows } = access;
    // A watch matches events only by position, so it could not apply the grant's filter to them.
    return allows
      ? { ...spec, hears: false, confinement: { allows, mayFollow: followable(allows, permit.nodeId) } }
      : spec;
  }
  const channel = channelToJudge(permit, topic);
  if (typeof channel !== 'object') return channel ?? spec;
  if (isHalo || channel.role !== 'objects' || channel.node !== undefined)
    return needsHost(isHalo ? 'a halo' : `watching ${show(topic)}`, channel.world);
  return confineView(spec, channel.permit, permit.nodeId);
}

function onUsersTopic({ rights }: Permit, topic: string): Access | Denial {
  if (rights.admin) return ALL;
  const grants = rights.subscribe.filter((grant) => fits(grant.topic, topic));
  if (grants.length === 0) return notGranted(`subscribing to ${show(topic)}`);
  return { allows: anyOf(grants.map(({ where }) => where)) };
}

/**
 * The checks that subscriptions and watches share. Returns a denial, or `undefined` if everything is granted, or else
 * the topic's parts for the caller to judge.
 */
function channelToJudge(permit: Permit, topic: string): ReturnType<Permit['onChannel']> | undefined {
  const node = channelOf(topic)?.node;
  if (node !== undefined && node !== permit.nodeId) return `${show(topic)} is another node's topic`;
  if (permit.rights.admin) return undefined;
  const channel = permit.onChannel(topic);
  return typeof channel === 'object' && channel.permit.host ? undefined : channel;
}
