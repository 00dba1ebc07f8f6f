// Builds a broker's parts, lowest first, and hands each the others that it uses. Where a lower part must tell a higher one
// something, it is given a function here that calls the higher one.
import type { Envelope } from '../protocol/pubsub/events.js';
import { addresseeOf, awaitedTopic, eventKind, summaryTopic } from '../protocol/world/event-topics.js';
import { isPresenceTopic } from '../protocol/world/topics.js';
import { AddedGrants } from './access/added-grants.js';
import { Kicks } from './access/kicks.js';
import { LostPeers } from './admin/inspector/lost-peers.js';
import { Surveyor } from './admin/inspector/surveyor.js';
import { Backpressure } from './backpressure.js';
import type { BrokerContext } from './context.js';
import { DynFilter, type FailoverLoad } from './dynfilter/dynfilter.js';
import { Gateway } from './gateway.js';
import { Geofences } from './geofences/geofences.js';
import { Ingest } from './ingest/ingest.js';
import { Admission } from './limits/admission.js';
import { Queues } from './limits/queues.js';
import { ReadTurns } from './limits/read-turns.js';
import { Overlay, type OverlayListener } from './overlay/overlay.js';
import type { PeerBroker } from './overlay/peer-broker.js';
import { Polls } from './overlay/polls.js';
import { Absences } from './ownership/absences.js';
import { CachedAddresses } from './ownership/cached-addresses.js';
import { Claims } from './ownership/claims/claims.js';
import { Generations } from './ownership/generations.js';
import { Locator } from './ownership/locator.js';
import { Lookups } from './ownership/lookups.js';
import { LostBrokers } from './ownership/players/lost-brokers.js';
import { PlayerReports } from './ownership/players/reports.js';
import { PlayerVerdicts } from './ownership/players/verdicts.js';
import { Succession } from './ownership/succession.js';
import { stageMaker } from './pacing/stages.js';
import { putNearestFirst } from './pacing/viewpoint.js';
import { Attachments } from './sessions/attachments.js';
import { ClusterEvents } from './sessions/cluster-events.js';
import type { Downlink } from './sessions/downlink.js';
import { BrokerDrain } from './sessions/drain.js';
import { Flusher } from './sessions/flusher.js';
import { Handlers } from './sessions/handlers.js';
import { Handover } from './sessions/handover.js';
import { LocalEvents } from './sessions/local-events.js';
import { LocateRequests } from './sessions/locate-requests.js';
import { ReturnedCalls } from './sessions/returned-calls.js';
import type { Session } from './sessions/session.js';
import { sessionMaker } from './sessions/session-maker.js';
import { Sessions } from './sessions/sessions.js';
import { arrivalCharger } from './sessions/share-maker.js';
import { callerTeller } from './sessions/tell-caller.js';
import { WorldRequests } from './sessions/world-requests.js';
import { Fanout } from './state/fanout.js';
import { Stream } from './state/stream.js';
import { StateTable } from './state/table.js';
import { Tombstones } from './state/tombstones.js';
import { type Destination, Mover } from './steering/mover.js';
import { Rebalancer } from './steering/rebalance.js';
import { Steering } from './steering/steering.js';
import { Doors } from './worlds/doors.js';
import { RunningWorlds } from './worlds/running-worlds.js';
import { WorldLists } from './worlds/world-lists.js';
import { Worlds } from './worlds/worlds.js';

/** The parts of a running broker. Only `BrokerCore` has all of them, to report on them and to close them. */
export interface BrokerParts {
  readonly generations: Generations;
  readonly table: StateTable;
  readonly tombstones: Tombstones;
  readonly dynfilter: DynFilter | undefined;
  readonly worlds: Worlds;
  readonly running: RunningWorlds;
  readonly addedGrants: AddedGrants;
  readonly fanout: Fanout<Downlink>;
  readonly events: LocalEvents;
  readonly polls: Polls;
  readonly claims: Claims;
  readonly succession: Succession;
  readonly absences: Absences;
  readonly returnedCalls: ReturnedCalls;
  readonly locating: LocateRequests;
  readonly overlay: Overlay | undefined;
  readonly clusterEvents: ClusterEvents | undefined;
  readonly flusher: Flusher;
  readonly admission: Admission;
  readonly queues: Queues;
  readonly sessions: Sessions;
  readonly handover: Handover;
  readonly kicks: Kicks;
  readonly attachments: Attachments;
  readonly drain: BrokerDrain;
  readonly mover: Mover;
  readonly steering: Steering | undefined;
  readonly rebalancer: Rebalancer;
  readonly gateway: Gateway;
  readonly ingest: Ingest;
  readonly geofences: Geofences | undefined;
  readonly surveyor: Surveyor;
}

/** A broker that is not `isClustered` has no overlay, and pays nothing for one. `listener` names whoever accepts at `publicUrl`. */
export function assemble(
  context: BrokerContext,
  isClustered: boolean,
  publicUrl: () => string,
  listener: string,
): BrokerParts {
  const { id, clock, settings } = context;
  const { tickMs, graceMs } = settings;
  const byNode = new Map<string, Session>();
  const members = (): PeerBroker[] => overlay?.members ?? [];

  // The table of states, and the tick that sends them to nodes.
  const generations = new Generations(clock, graceMs);
  const table = new StateTable(generations, (topic) => !isPresenceTopic(topic));
  const tombstones = new Tombstones(
    table,
    clock,
    graceMs + 1000,
    (nodeId) => (byNode.get(nodeId)?.node.wireLimits ?? settings.serverLimits).maxHeldBytes,
  );
  const dynfilter: DynFilter | undefined =
    settings.dynfilter &&
    new DynFilter(
      settings.dynfilter,
      context,
      () => failoverLoadOf(byNode),
      (report) => overlay?.shareUsage(report),
    );
  const polls = new Polls(clock, members);
  const running = new RunningWorlds(context, polls);
  const worldLists = new WorldLists(settings.shared, polls);
  const doors: Doors = new Doors(table, running, {
    overlay: () => overlay,
    regate: (topic) => {
      for (const { filters } of byNode.values()) filters.regate(topic);
    },
    review: (topic, x, y, extent) => fanout.review(topic, x, y, extent),
  });
  const worlds = new Worlds(context, running, doors);
  const stream = new Stream(table, false);
  const fanout: Fanout<Downlink> = new Fanout<Downlink>(stream, clock, {
    periodMs: tickMs,
    rules: {
      policyOf: (topic) => worlds.policyOf(topic),
      stageFor: stageMaker(stream, tickMs, dynfilter),
      orderEnters: putNearestFirst,
    },
  });
  const events = new LocalEvents(fanout, byNode, worlds);
  const hasShares = [settings.limits, settings.serverLimits].some(({ maxTickShare }) => Number.isFinite(maxTickShare));
  if (hasShares) fanout.onSent = arrivalCharger(stream, byNode);

  // Who holds each key.
  const claims = new Claims(clock, context.time, id, {
    send: (brokerId, message) => overlay?.sendClaim(brokerId, message),
    suspect: (brokerId) => overlay?.suspect(brokerId),
    expectFollower: (brokerId, topic, key) => overlay?.expectFollower(brokerId, topic, key),
  });
  const sendToPeers = (): void => overlay?.fanout.tickEarly();
  const succession = new Succession(context, table, generations, polls, sendToPeers);
  const absences = new Absences(context, table, byNode);
  const lookups = new Lookups(table, tombstones, byNode, polls);
  const lostBrokers = new LostBrokers(context, isClustered ? () => overlay?.isBackboneUp === true : undefined);
  const brokerIds = (): string[] => [id, ...members().map((peer) => peer.id)];
  const players = new PlayerVerdicts(clock, new PlayerReports(context, table, byNode), lostBrokers, polls, {
    ids: brokerIds,
    ofNode: (nodeId) => overlay?.routing.nodes?.brokerOf(nodeId),
  });
  const tellCaller = callerTeller(events);
  const returnedCalls = new ReturnedCalls(context, { table, generations, tellCaller, polls, sessions: byNode });
  const cached = new CachedAddresses(clock, table, polls, sendToPeers);
  const locator = new Locator(table, claims, cached, polls);
  const locating = new LocateRequests(context, { locator, cached, tellCaller, brokerCount: () => brokerIds().length });
  const publishing = { table, claims, succession };

  // The other brokers.
  const backpressure: Backpressure = new Backpressure(context, {
    nodes: byNode,
    tellPeers: (slowed) => overlay?.shareSlowed(slowed),
  });
  const lostPeers = new LostPeers(context.time);
  const fromPeers: OverlayListener = {
    event: (event, bytes) => clusterEvents?.fromPeer(event, bytes),
    claim: (brokerId, message) => claims.receive(brokerId, message),
    usage: (brokerId, report) => dynfilter?.hear(brokerId, report),
    outdated: (row) => succession.orphan(row),
    gap: () => sessions.gap(),
    meetingAuth: () => attachments.refuseNamedUsers(),
    greeting: (peer) => {
      running.greet(peer, peer.catalogId);
      worldLists.greet(peer);
      steering?.greet(peer);
      geofences?.greet(peer);
      claims.peerChanged(peer.id, true);
      clusterEvents?.peerMet(peer.id, peer);
      lostBrokers.met(peer.id);
      if (dynfilter) peer.sendUsage(dynfilter.report);
    },
    linked: (peer) => {
      generations.forgetTransfers();
      handover.remind(peer);
      players.remind(peer);
    },
    silenceChanged: (peer) => claims.peerFellSilent(peer.id, peer.isSilent),
    gone: (peer, hasSaidBye) => {
      claims.peerChanged(peer.id, false);
      clusterEvents?.peerGone(peer.id, hasSaidBye);
      lostBrokers.lost(peer.id, hasSaidBye);
      running.peerGone(peer.id);
      if (!hasSaidBye) lostPeers.note(peer.id);
      steering?.peerGone(peer.id);
    },
  };
  const overlay: Overlay | undefined = isClustered
    ? new Overlay(
        context,
        { table, polls, topics: { eventKind, summaryTopic, awaitedTopic, addresseeOf }, backpressure },
        fromPeers,
      )
    : undefined;
  const clusterEvents: ClusterEvents | undefined =
    overlay &&
    new ClusterEvents(
      context,
      overlay.routing,
      polls,
      {
        deliver: (event, bytes) => {
          if (!returnedCalls.takeFromPeer(event)) events.deliver(event, bytes);
        },
        gap: () => overlay.gap(),
      },
      backpressure,
    );

  const publish = (event: Envelope, bytes: Uint8Array): void =>
    clusterEvents ? clusterEvents.fromNode(event, bytes) : events.deliver(event, bytes);

  // Stock devices, and fences.
  const ingest = new Ingest(context, publishing, polls, members);
  const geofences: Geofences | undefined =
    settings.fences.length > 0
      ? new Geofences(context, ingest.rules, polls, {
          publish,
          barrier: (task) => (overlay ? overlay.barrier(task) : task(true)),
        })
      : undefined;

  // This broker's nodes.
  const flusher = new Flusher(clock);
  const admission = new Admission(clock);
  const queues = new Queues(context, () => Array.from(byNode.values(), ({ downlink }) => downlink), backpressure);
  const addedGrants = new AddedGrants(
    clock,
    { table, running },
    () => settings.auth && overlay?.summary,
    (nodeId) => sessions.regrant(nodeId),
  );
  const forStates = { ...publishing, geofences };
  const make = sessionMaker(context, { fanout, flusher, queues, admission }, forStates, {
    ...{ events, overlay, lookups, running, worldLists, addedGrants, holders: claims.followedKeys },
    close: (session, error) => sessions.close(session, error),
  });
  const sessions: Sessions = new Sessions(context, byNode, make, worlds.hasRules, (session, reason) => {
    attachments.sessionEnded(session);
    clusterEvents?.sessionEnded(session.peer.nodeId, reason === 'unreachable' && session.downlink.lastSeq > 0);
  });
  const handover = new Handover(
    clock,
    sessions,
    succession,
    polls,
    overlay && clusterEvents && { overlay, events: clusterEvents },
  );
  const worldRequests = new WorldRequests(context, {
    running,
    brokerCount: () => brokerIds().length,
    nextTickMs: () => fanout.nextTickMs + context.time.offsetMs,
  });
  const handlers = new Handlers(
    context,
    sessions,
    handover,
    { worlds: worldRequests, players, locating },
    (event, bytes, isGranted) => {
      if (!isGranted) returnedCalls.forbidden(event);
      if (isGranted && !returnedCalls.takeFromNode(event)) publish(event, bytes);
    },
  );
  const kicks = new Kicks(context, polls, {
    list: () => Array.from(sessions.values(), ({ peer }) => peer),
    end: (nodeId) => {
      const session = sessions.get(nodeId);
      return session && sessions.end(session, 'destroyed');
    },
  });
  const turns = new ReadTurns(clock);
  const attachments: Attachments = new Attachments(context, sessions, handover, kicks, {
    handlers,
    admission,
    backpressure,
    turns,
  });

  // Moving nodes between brokers.
  const mover = new Mover(context, sessions);
  const self = (): Destination => ({ id, url: publicUrl(), isStated: settings.publicUrl !== undefined, listener });
  const destination = (): Destination | undefined =>
    attachments.isAccepting && (gateway.isOpen || !overlay) ? self() : undefined;
  const moving = { sessions, running, mover, polls, peers: members, destination };
  const steering: Steering | undefined =
    overlay && settings.steering !== 'off' ? new Steering(context, moving, self) : undefined;
  const gateway = new Gateway(context, attachments, sessions);

  return {
    generations,
    table,
    tombstones,
    dynfilter,
    worlds,
    running,
    addedGrants,
    fanout,
    events,
    polls,
    claims,
    succession,
    absences,
    returnedCalls,
    locating,
    overlay,
    clusterEvents,
    flusher,
    admission,
    queues,
    sessions,
    handover,
    kicks,
    attachments,
    drain: new BrokerDrain(context, sessions, polls, () => (attachments.isAccepting ? publicUrl() : undefined)),
    mover,
    steering,
    rebalancer: new Rebalancer(context, moving),
    gateway,
    ingest,
    geofences,
    surveyor: new Surveyor(context, { table, worlds, dynfilter, sessions, overlay, lostPeers }, polls, publicUrl),
  };
}

function failoverLoadOf(byNode: ReadonlyMap<string, Session>): FailoverLoad {
  const states = [...byNode.values()].reduce((sum, { downlink }) => sum + downlink.feed.heldCount, 0);
  return { nodes: byNode.size, states };
}
