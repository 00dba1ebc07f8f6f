import { Reader, Writer } from '../../protocol/codec/bytes.js';
import { checkPacked } from '../../protocol/codec/check-packed.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { readList, readText } from '../../protocol/codec/scalars.js';
import { Denied, Down, Up } from '../../protocol/messages.js';
import { readTransferTokens } from '../../protocol/pubsub/claim-options.js';
import { type Envelope, readEnvelope, readEventBody, writePeer } from '../../protocol/pubsub/events.js';
import { readFilter } from '../../protocol/pubsub/filter.js';
import { readWatchSpec } from '../../protocol/pubsub/watch-spec.js';
import { eventKind } from '../../protocol/world/topics.js';
import type { Session } from './session.js';
import type { Edge } from './sessions.js';

/** Reads and acts on one message from a node. Whatever it throws closes that node's connection. */
type Handler = (reader: Reader, session: Session, edge: Edge) => void;

const scratch = new Writer();

function publish(reader: Reader, session: Session, edge: Edge): void {
  const start = reader.at;
  const seq = reader.uint();
  const body = readEventBody(reader, edge.limits);
  checkPacked(body.data, edge.limits);
  const size = reader.at - start;
  edge.context.traffic.fromNodes.add(eventKind(body.topic), size);
  const bytes = writePeer(scratch.reset(), session.peer).raw(reader.since(start)).copy();
  if (session.isHolding)
    session.inTurn(() => take(readEnvelope(new Reader(bytes), edge.limits), bytes, session, edge), size);
  else take({ ...body, from: session.peer, seq }, bytes, session, edge);
}

function take(event: Envelope, bytes: Uint8Array, session: Session, edge: Edge): void {
  if (event.seq <= session.lastSeq) return;
  session.lastSeq = event.seq;
  // An acknowledgement rides on the next frame, unless the node's window would fill first.
  const [early, before] = [edge.limits.eventWindowBytes / 32, session.unackedBytes];
  session.unackedBytes += bytes.length;
  if (before < early && session.unackedBytes >= early) session.tell((out) => out.byte(Down.Pong));
  if (session.guard?.lets(event) === false) return;
  edge.deliver(event, bytes);
  edge.overlay?.forward(event, bytes);
}

function subscribe(reader: Reader, { filters }: Session, { limits, context }: Edge): void {
  const start = reader.at;
  const id = reader.uint();
  filters.subscribe(id, reader.uint(), readText(reader, limits), readFilter(reader, limits));
  filters.weigh(id, reader.at - start);
  context.traffic.fromNodes.add('subscribe', reader.at - start);
}

function watch(reader: Reader, { filters }: Session, { limits, context }: Edge): void {
  const start = reader.at;
  const id = reader.uint();
  filters.watch(id, reader.uint(), readWatchSpec(reader, limits));
  filters.weigh(id, reader.at - start);
  context.traffic.fromNodes.add('subscribe', reader.at - start);
}

function held(reader: Reader, { filters }: Session, { limits }: Edge): void {
  filters.noteHeld(
    reader.uint(),
    readList(reader, limits, 'maxFrameBytes', () => readText(reader, limits)),
  );
}

function ask(reader: Reader, { filters }: Session, { limits }: Edge): void {
  const text = (): string => readText(reader, limits);
  filters.ask(
    reader.uint(),
    readList(reader, limits, 'maxFrameBytes', () => [text(), text(), reader.uint()] as const),
  );
}

function bye(_reader: Reader, session: Session, edge: Edge): void {
  session.inTurn(() => {
    if (edge.sessions.get(session.peer.nodeId) === session) edge.end(session, 'destroyed')?.close();
  });
}

function flush(reader: Reader, session: Session): void {
  const number = reader.uint();
  session.inTurn(() => session.tell((out) => out.byte(Down.Flushed).uint(number)));
}

function accept(reader: Reader, { filters }: Session, { limits, context }: Edge): void {
  const start = reader.at;
  filters.accept(reader.uint(), readText(reader, limits));
  context.traffic.fromNodes.add('subscribe', reader.at - start);
}

function sendMap(reader: Reader, session: Session, { limits, context }: Edge): void {
  const [id, world] = [reader.uint(), readText(reader, limits)];
  const permit = session.guard?.permit.inWorld(world);
  if (typeof permit === 'string') {
    session.guard?.deny(Denied.Filter, permit, id, 1);
    return;
  }
  const bytes = context.worlds.mapBytes(world);
  if (!bytes) throw malformed('the world has no map');
  session.tell((out) => out.byte(Down.Map).uint(id).blob(bytes));
}

function token(reader: Reader, { renewal }: Session): void {
  const offered = reader.text();
  renewal?.offer(offered);
}

const HANDLERS: Readonly<Record<number, Handler>> = {
  [Up.States]: (reader, session) => session.states.intake.read(reader),
  [Up.Publish]: publish,
  [Up.Subscribe]: subscribe,
  [Up.Watch]: watch,
  [Up.Close]: (reader, session) => session.filters.close(reader.uint()),
  [Up.Held]: held,
  [Up.Announced]: (reader, session) => session.announced(reader.uint()),
  [Up.Flush]: flush,
  [Up.Ack]: (reader, session) => session.eventQueue.acknowledge(reader.uint()),
  [Up.Ping]: (_reader, session) => session.tell((out) => out.byte(Down.Pong)),
  [Up.Map]: sendMap,
  [Up.Accept]: accept,
  [Up.Lookup]: ask,
  [Up.TransferTokens]: (reader, { states }, { limits }) =>
    states.will(reader.uint(), reader.uint(), readTransferTokens(reader, limits)),
  [Up.Token]: token,
  [Up.Pong]: () => {},
  [Up.Bye]: bye,
};

export function handleMessage(reader: Reader, session: Session, edge: Edge): void {
  const op = reader.byte();
  const handler = HANDLERS[op];
  if (!handler) throw malformed(`unknown op ${op}`);
  handler(reader, session, edge);
}
