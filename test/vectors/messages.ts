// Picks vectors out of a recording: for each name, the first message that has it.

import { unpack } from '../../protocol/codec/values.js';
import { CallType } from '../../protocol/world/calls.js';
import type { Json } from '../../tooling/conform/judging.js';
import type { Recorded } from './recording.js';

/** A vector that needs no earlier message on its connection, and is short enough to read. */
const standsAlone = ({ bytes, value }: Recorded): boolean =>
  bytes.length < 1500 &&
  (value.records ?? []).every(
    ({ record, slot }, at, all) =>
      all.slice(0, at + 1).some((each) => each.record === 'Open' && each.slot === slot) && record !== 'Move',
  );

/** What sets a message apart from the first of its kind. */
const VARIANTS: Record<string, (value: Json) => string | false | undefined> = {
  Hello: ({ token, wasSent, session }) => (wasSent ? 'after a Move' : session ? 'again' : token && 'with a token'),
  User: ({ isGuest }) => isGuest > 0 && 'of a guest',
  Welcome: ({ data }) => data.user && 'with a user',
  Denied: ({ kind }) => `of kind ${kind}`,
  Join: ({ kind }) => `of kind ${kind}`,
  World: ({ data }) => `with the news ${data[0]}`,
  Event: ({ envelope }) => !envelope && 'with no ids',
};

function firstOfEach(recorded: readonly Recorded[], pick: (message: Recorded) => object | undefined | false) {
  const vectors = new Map<string, object>();
  for (const message of recorded.filter(standsAlone)) {
    const picked = pick(message) as { name: string };
    const vector = picked && { name: picked.name, kind: message.kind, hex: message.bytes, value: message.value };
    if (vector && !vectors.has(vector.name)) vectors.set(vector.name, { ...vector, ...picked });
  }
  return [...vectors].sort(([a], [b]) => (a < b ? -1 : 1)).map(([, vector]) => vector);
}

export const messagesFrom = (recorded: readonly Recorded[], isFromNode: boolean) =>
  firstOfEach(recorded, (message) => {
    const { kind, value } = message;
    return message.isFromNode === isFromNode && { name: `${kind} ${VARIANTS[kind]?.(value) || ''}`.trim() };
  });

function nameOfEvent({ topic, data, extent }): string | undefined {
  if (topic.startsWith('$objects:')) return extent ? 'Broadcast with all options' : 'Broadcast';
  if (topic.startsWith('$request')) return 'Request for props';
  if (topic.startsWith('$reply')) return 'Reply with props';
  if (!topic.startsWith('$call')) return undefined;
  const [type, number, detail] = data;
  if (type === CallType.Notice) return `Notice ${detail}`;
  if (type === CallType.Done) return 'Result';
  if (type === CallType.Failed) return data.length > 5 ? 'Failure' : 'Failure that is a refusal';
  if (type !== CallType.Call) return Object.entries(CallType).find(([, each]) => each === type)?.[0];
  return data.length > 10
    ? 'Call with the moment shown'
    : data.length > 8
      ? 'Call that is kept'
      : number
        ? 'Call'
        : 'Call that is a send';
}

function nameOfStates({ records }): string | undefined {
  const [{ topic, change } = {} as Json] = records;
  const field = (name: string) => change?.fields.find((each) => each.name === name);
  if (topic?.startsWith('$players:'))
    return `Presence of a ${field('role').value}${field('since') ? ' with a user' : ''}`;
  if (field('#team')) return 'Object';
  return field('#gold') && field('bound') && 'Character';
}

export function worldMessages(recorded: readonly Recorded[]) {
  return firstOfEach(recorded, ({ isFromNode, connection, kind, value }) => {
    const side = isFromNode ? 'from a node' : 'to a node';
    const event = value.event ?? value.envelope?.event;
    const name = event ? nameOfEvent(event) : value.records && nameOfStates(value);
    if (name) return { name: `${name}, ${side}` };
    if (kind === 'Watch' && value.spec.hears)
      return { name: `View ${value.spec.follow ? 'that follows' : 'of a point'}` };
    if (kind === 'Subscribe' && value.topic.startsWith('$call@')) return { name: "Subscription to a node's calls" };
    if (kind !== 'Reply') return undefined;
    const request = recorded.find(
      (each) => each.connection === connection && each.isFromNode && each.value.id === value.id,
    );
    if (request?.kind === 'Map') return { name: 'Reply to Map' };
    const data = unpack(value.blob) as Json;
    const variant =
      request?.kind === 'Locate' && !data[0]
        ? ', of no object'
        : typeof data?.[0]?.map === 'string'
          ? ', with a map'
          : '';
    return { name: `Reply to ${request?.kind}${variant}`, value: { id: value.id, data } };
  });
}
