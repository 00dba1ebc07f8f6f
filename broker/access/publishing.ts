// Decides whether a node's token lets it publish an event: a user's own, or a call, broadcast, request or reply.
import { show } from '../../base/errors.js';
import { type EventBody, isEngineTopic } from '../../protocol/pubsub/events.js';
import { worldTopic } from '../../protocol/world/topics.js';
import { broadcastName, ID, readCall, TYPE } from './engine-messages.js';
import { HOST_ONLY_ATTRS, type Holdings } from './holdings.js';
import { fits } from './patterns.js';
import { type Denial, needsHost, notGranted, type Permit, type WorldPermit } from './permit.js';
import type { TopicRight } from './rights.js';
import { coveringEvent, forEvents, keysOfData } from './topic-access.js';

/**
 * An event that is refused. If there is no `denial`, the node is not told. That is for events that its engine sends by
 * itself, since the view or object that they serve has been refused already.
 */
export interface Rejection {
  readonly denial?: Denial;
  /** The call whose promise must be rejected, if the event was a call. */
  readonly call?: { readonly world: string; readonly number: number };
}

const QUIETLY: Rejection = {};

/** `undefined` if the event is granted. It never throws. */
export function judgeEvent(permit: Permit, holdings: Holdings, event: EventBody): Rejection | undefined {
  const { topic } = event;
  const { admin, publish } = permit.rights;
  if (admin) return undefined;
  if (!isEngineTopic(topic)) return judgeUsersEvent(forEvents(publish, topic), event);
  const channel = permit.onChannel(topic);
  if (typeof channel === 'string') return /^\$(request|reply)/.test(topic) ? QUIETLY : { denial: channel };
  const { role, node, permit: world } = channel;
  if (world.host) return undefined;
  const isDirect = node !== undefined;
  if (role === 'call' && (isDirect || readCall(event)?.kind === 'poll')) return judgeCall(world, event);
  if (role === 'objects' && !isDirect) return judgeBroadcast(world, event);
  if (role !== 'request' && role !== 'reply') return { denial: needsHost(`publishing on ${show(topic)}`, world.name) };
  const isInUse = isDirect ? world.rules.hasDirectRequests : world.rules.hasWorldRequests;
  const isGranted = role === 'request' ? world.views.length > 0 : isOwnReply(world, holdings, event, isDirect);
  return isInUse && isGranted ? undefined : QUIETLY;
}

function judgeUsersEvent(grants: readonly TopicRight[], event: EventBody): Rejection | undefined {
  const { topic, attrs, data, extent, after } = event;
  // An extent would carry the event past a `where` on x or y.
  const covering = extent === undefined && !after ? coveringEvent(grants, attrs) : [];
  if (covering.length === 0)
    return { denial: notGranted(`publishing ${grants.length > 0 ? 'these attributes ' : ''}on ${show(topic)}`) };
  if (covering.some(({ props }) => !props)) return undefined;
  const keys = keysOfData(data);
  const excess = covering.map(({ props }) => keys?.find((key) => !props?.includes(key)));
  if (keys && excess.includes(undefined)) return undefined;
  const what = keys ? `the data ${show(excess[0])}` : 'data that is not an object';
  return { denial: notGranted(`publishing ${what} on ${show(topic)}`) };
}

/**
 * The type that a call names can be trusted, since the master refuses a call whose type is not its object's. An answer
 * needs no check of its own: it needs the call's number, which only the callee saw. A poll asks only about the sender's own calls.
 */
function judgeCall(world: WorldPermit, event: EventBody): Rejection | undefined {
  const message = readCall(event);
  if (!message) return { denial: needsHost('such a message among calls', world.name) };
  if (message.kind !== 'call')
    return (message.kind === 'poll' ? world.call : world.spawn).length > 0 ? undefined : QUIETLY;
  const { type, name, number } = message;
  const isNamed = typeof type === 'string' && typeof name === 'string';
  if (isNamed && world.call.some((pattern) => fits(pattern, `${type}.${name}`))) return undefined;
  const what = isNamed ? `the call ${show(`${type}.${name}`)}` : 'a call with no type and name';
  return {
    denial: notGranted(`${what} in the world ${show(world.name)}`),
    call: number > 0 ? { world: world.name, number } : undefined,
  };
}

/** Whether any call to an object of this type is granted. */
export function mayCallSome({ host, call }: WorldPermit, type: string): boolean {
  return host || call.some((pattern) => pattern.text.startsWith(`${type}.`) || fits(pattern, `${type}.`));
}

function judgeBroadcast(world: WorldPermit, event: EventBody): Rejection | undefined {
  const name = broadcastName(event);
  if (typeof name === 'string' && world.broadcast.some((pattern) => fits(pattern, name))) return undefined;
  return { denial: notGranted(`the broadcast ${show(name)} in the world ${show(world.name)}`) };
}

/**
 * Whether a reply is about an object that the sender owns. That is required, since a viewer may show a reply without a
 * state to check it against.
 */
function isOwnReply(world: WorldPermit, holdings: Holdings, event: EventBody, isDirect: boolean): boolean {
  const { attrs, after, isForHolders } = event;
  const topic = worldTopic('objects', world.name);
  if (after?.topic !== topic || after.key !== attrs.get(ID) || (isDirect && !isForHolders)) return false;
  const row = holdings.find(topic, after.key);
  return row !== undefined && row.get(TYPE) === attrs.get(TYPE) && !HOST_ONLY_ATTRS.some((name) => attrs.has(name));
}
