// The broker's logic as one object, which runs on real sockets and in the simulation alike.

import { pino } from 'pino';
import type { Clock } from '../base/clock.js';
import { wireLimits } from '../protocol/world/wire-limits.js';
import type { OpenBackbone } from '../transports/backbone.js';
import type { Connection, ConnectionListener } from '../transports/connection.js';
import { warningsAbout } from './access/auth-settings.js';
import type { Surveyor } from './admin/inspector/surveyor.js';
import { assemble, type BrokerParts } from './assemble.js';
import { ClusterTime } from './cluster-time.js';
import type { Settings } from './config/settings.js';
import type { BrokerContext } from './context.js';
import { digest } from './digest.js';
import type { DynFilter } from './dynfilter/dynfilter.js';
import type { Geofences } from './geofences/geofences.js';
import type { ConnectionCounts } from './http/connection-counts.js';
import type { Routes } from './http/routes.js';
import type { Ingest } from './ingest/ingest.js';
import { Refusals } from './refusals.js';
import { lagStats } from './sessions/lag-stats.js';
import type { StateTable } from './state/table.js';
import type { BrokerStats, LinkHealth } from './stats.js';
import type { Rebalanced } from './steering/rebalance.js';
import { Traffic } from './traffic.js';
import type { Worlds } from './worlds/worlds.js';

export interface CoreOptions {
  /** Without a backbone, the broker runs alone. */
  readonly backbone?: OpenBackbone;
  /** The URL to which draining peers may send their nodes, or an empty string if there is none. */
  readonly publicUrl?: () => string;
  /** Names the supervisor whose port that is, if it is one's. */
  readonly supervisorId?: string;
}

/** A whole broker except for its sockets: it is given a clock, a backbone and connections. */
export class BrokerCore {
  readonly context: BrokerContext;
  readonly ingest: Ingest;
  readonly geofences: Geofences | undefined;
  /** The admin port reads `table`, `worlds`, `dynfilter` and `surveyor`. */
  readonly table: StateTable;
  readonly worlds: Worlds;
  readonly dynfilter: DynFilter | undefined;
  readonly surveyor: Surveyor;
  readonly #parts: BrokerParts;
  readonly #backbone: OpenBackbone | undefined;
  #routes: Routes | undefined;

  constructor(settings: Settings, clock: Clock, { backbone, publicUrl = () => '', supervisorId }: CoreOptions = {}) {
    const id = digest(clock.randomBytes(16));
    const log = pino({ level: settings.logLevel, base: { broker: id } }, process.stderr);
    if (settings.auth) for (const warning of warningsAbout(settings.auth)) log.warn(warning);
    const [traffic, refusals] = [new Traffic(), new Refusals(clock, log)];
    const time = new ClusterTime(clock);
    time.stepListeners.add((stepMs) => {
      const ownClockBehindMs = Math.max(0, Math.round(time.now() - clock.wallMs()));
      if (stepMs >= 1000)
        log.warn({ stepMs, ownClockBehindMs }, "the cluster's time has jumped to a clock that is ahead");
    });
    this.context = { id, settings, wireLimits: wireLimits(settings.limits), clock, time, log, traffic, refusals };
    const parts = assemble(this.context, backbone !== undefined, publicUrl, supervisorId ?? id);
    this.#parts = parts;
    this.#backbone = backbone;
    this.ingest = parts.ingest;
    this.geofences = parts.geofences;
    this.table = parts.table;
    this.worlds = parts.worlds;
    this.dynfilter = parts.dynfilter;
    this.surveyor = parts.surveyor;
  }

  /** Joins the cluster on the backbone, if there is one. Call it before the first `accept`. */
  async join(): Promise<void> {
    const { overlay, gateway, running } = this.#parts;
    if (!overlay || !this.#backbone) return;
    await overlay.join(gateway.share(this.#backbone));
    // A node may come at once from a broker that is draining, and must find its worlds running.
    await new Promise<void>((resolve) => running.afterPeers(resolve));
    gateway.isOpen = true;
  }

  /** Starts the HTTP routes, after `join`. Their nodes count among `connections`. */
  async openRoutes(connections: ConnectionCounts): Promise<Routes> {
    const loading = import('./http/routes.js');
    const { openRoutes } = await (this.context.clock.outside?.(loading) ?? loading);
    this.#routes = openRoutes(this.context, this.#parts, connections);
    return this.#routes;
  }

  accept(connection: Connection): ConnectionListener {
    return this.#parts.attachments.accept(connection);
  }

  stats(): BrokerStats {
    const { traffic, refusals, settings } = this.context;
    const { table, claims, dynfilter, overlay, events, fanout, polls, gateway } = this.#parts;
    const sessions = [...this.#parts.sessions.values()];
    const { summary = 0, queuedEvents = 0, tree } = overlay?.routing.stats() ?? {};
    const heldEvents = this.#parts.clusterEvents?.order.size ?? 0;
    return {
      nodes: sessions.length,
      peers: overlay?.members.length ?? 0,
      states: table.visibleCount,
      subscriptions: events.subscriptions.size,
      watches: fanout.watchCount,
      ticks: fanout.ticks,
      nodesSentAway: this.#parts.mover.count,
      slowedNodes: sessions.filter(({ downlink }) => downlink.share?.isSlowed).length,
      ...lagStats(sessions.flatMap(({ downlink }) => downlink.flow ?? [])),
      refusals: refusals.stats(),
      tables: {
        rows: table.rowCount,
        claims: claims.size,
        summary: summary + (overlay?.summary.size ?? 0),
        peerWatches: overlay?.fanout.watchCount ?? 0,
        queuedEvents: sessions.reduce((sum, { downlink }) => sum + downlink.eventQueue.size, queuedEvents + heldEvents),
        handovers: sessions.filter(({ arrival }) => arrival.isPending).length + polls.size,
        worlds: this.#parts.running.size,
        lines: gateway.size,
        taps: this.surveyor.meterCount,
      },
      ...traffic.stats(),
      ...(dynfilter && { dynfilter: dynfilter.stats() }),
      ...(settings.ingest.length > 0 && { ingest: this.ingest.stats() }),
      ...(this.geofences && { fences: this.geofences.stats() }),
      ...(tree && { tree }),
    };
  }

  links(): LinkHealth {
    const { overlay, gateway } = this.#parts;
    const peers = overlay?.members ?? [];
    return {
      isBackboneUp: overlay?.isBackboneUp ?? false,
      silentPeers: peers.filter(({ isSilent }) => isSilent).length,
      stuckLinks: (overlay?.stuckLinks ?? 0) + gateway.stuckLinks,
      stalls: (overlay?.stalls ?? 0) + gateway.stalls,
      backlogBytes: Math.max(0, ...peers.map(({ link }) => link.bufferedBytes)),
      gaps: overlay?.gaps ?? 0,
    };
  }

  /** `listener` is told when each tick began, once its frames are built. */
  onTicked(listener: (startMs: number) => void): void {
    this.#parts.fanout.onTicked = listener;
  }

  refuseNodes(): void {
    this.#parts.attachments.isAccepting = false;
  }

  kick(user: string, reason?: string): Promise<number> {
    return this.context.clock.awaited(this.#parts.kicks.kick(user, reason));
  }

  rebalance(): Promise<Rebalanced> {
    return this.context.clock.awaited(this.#parts.rebalancer.run());
  }

  /** Accepts no more nodes, and resolves once its present nodes have moved to its peers, or have been given up on. */
  sendNodesAway(): Promise<void> {
    this.refuseNodes();
    const { drain } = this.#parts;
    // The routes' own nodes cannot move, so they go first.
    return this.#routes ? this.#routes.drain().then(() => drain.run()) : drain.run();
  }

  /** Tells the peers, and stops. */
  async close(): Promise<void> {
    const { geofences, overlay } = this.#parts;
    // Its nodes may be waiting for the last alerts, and may send positions until they are disconnected.
    if (geofences) await geofences.leave();
    this.#disconnectNodes();
    if (geofences) await geofences.leave();
    await overlay?.sayBye();
    await this.halt();
  }

  /** Stops without telling the peers or the nodes. */
  async halt(): Promise<void> {
    const parts = this.#parts;
    const serversClosed = [parts.ingest.close(), parts.geofences?.close()];
    for (const part of [parts.drain, parts.surveyor, parts.tombstones, parts.absences, parts.returnedCalls])
      part.close();
    for (const part of [parts.steering, parts.rebalancer, parts.mover]) part?.close();
    this.#disconnectNodes();
    parts.sessions.endAll();
    // These parts are closed only now, since ending a session sets some of their timers.
    for (const part of [
      parts.flusher,
      parts.fanout,
      parts.queues,
      parts.admission,
      parts.handover,
      parts.clusterEvents,
    ])
      part?.close();
    for (const part of [parts.kicks, parts.attachments, parts.gateway, parts.polls, parts.locating]) part.close();
    for (const part of [
      parts.running,
      parts.addedGrants,
      parts.generations,
      parts.succession,
      parts.claims,
      parts.dynfilter,
    ])
      part?.close();
    await Promise.all([parts.overlay?.close(), ...serversClosed]);
  }

  #disconnectNodes(): void {
    this.#routes?.close();
    this.#parts.flusher.flushAll();
    this.#parts.attachments.disconnect();
  }
}
