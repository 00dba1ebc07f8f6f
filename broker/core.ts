import { pino } from 'pino';
import type { Clock } from '../base/clock.js';
import type { OpenBackbone } from '../transports/backbone.js';
import type { Connection, ConnectionListener } from '../transports/connection.js';
import { Surveyor } from './admin/inspector/surveyor.js';
import type { Settings } from './config/settings.js';
import type { BrokerContext } from './context.js';
import { digest } from './digest.js';
import { DynFilter, type DynFilterStats } from './dynfilter/dynfilter.js';
import { Gateway } from './gateway.js';
import type { IngestStats } from './ingest/devices.js';
import { Ingest } from './ingest/ingest.js';
import { Overlay } from './overlay/overlay.js';
import { Polls } from './overlay/polls.js';
import type { TreeStats } from './overlay/routing.js';
import { Claims } from './ownership/claims/claims.js';
import { Succession } from './ownership/succession.js';
import { Refusals } from './refusals.js';
import { Drain } from './sessions/drain.js';
import { Edge } from './sessions/sessions.js';
import { StateTable } from './state/table.js';
import { Traffic, type TrafficStats } from './traffic.js';
import { Worlds } from './worlds/worlds.js';

/** A broker's present sizes, and its traffic since it started. */
export interface BrokerStats extends TrafficStats {
  /** Nodes with a session, connected or within `graceMs` of their last connection. */
  nodes: number;
  peers: number;
  /** States and objects: those of its own nodes, and those that peers have sent. */
  states: number;
  subscriptions: number;
  watches: number;
  /** Ticks that had work to do. */
  ticks: number;
  /** What it has refused since it started, by the name of the limit or else by error code. */
  refusals: Record<string, number>;
  /** Set if the option is. */
  dynfilter?: DynFilterStats;
  /** One for each rule, if there are any. */
  ingest?: IngestStats[];
  /** Set under `drtree` routing, but for the moments in which the tree is changing. */
  tree?: TreeStats;
  /** The sizes of internal tables. All return to zero when the nodes have gone. */
  tables: {
    rows: number;
    claims: number;
    summary: number;
    peerWatches: number;
    queuedEvents: number;
    handovers: number;
    lines: number;
    taps: number;
  };
}

export interface LinkHealth {
  isBackboneUp: boolean;
  silentPeers: number;
  /** Unacknowledged bytes on the fullest link. */
  backlogBytes: number;
  /** How often events from a peer may have been lost. */
  gaps: number;
}

/** A whole broker but for its sockets: it is given a clock, a backbone and connections. */
export class BrokerCore {
  readonly context: BrokerContext;
  readonly ingest: Ingest;
  /** Where peers that drain may send their nodes; empty for nowhere. */
  publicUrl: () => string = () => '';
  readonly surveyor: Surveyor;
  readonly #edge: Edge;
  readonly #drain: Drain;
  readonly #gateway: Gateway;
  #overlay: Overlay | undefined;

  constructor(settings: Settings, clock: Clock) {
    const id = digest(clock.randomBytes(16));
    const log = pino({ level: settings.logLevel, base: { broker: id } }, process.stderr);
    const [table, claims, traffic] = [new StateTable(), new Claims(clock, id), new Traffic()];
    const dynfilter = settings.dynfilter && new DynFilter(settings.dynfilter, id, clock, log, traffic.toNodes);
    this.context = {
      id,
      settings,
      clock,
      log,
      table,
      succession: new Succession(table, clock, settings.graceMs),
      claims,
      polls: new Polls(clock, () => this.#overlay?.members ?? []),
      traffic,
      refusals: new Refusals(clock, log),
      dynfilter,
      worlds: new Worlds(settings, clock, log),
    };
    this.#edge = new Edge(this.context);
    this.#drain = new Drain(this.#edge, () => this.publicUrl());
    this.surveyor = new Surveyor(this.#edge, () => this.publicUrl());
    this.ingest = new Ingest(this.context, () => this.#overlay?.members ?? []);
    this.#gateway = new Gateway(this.context, this.#edge);
  }

  /** Call it, if at all, before the first `accept`. */
  async join(open: OpenBackbone): Promise<void> {
    this.#overlay = new Overlay(this.context, this.#edge);
    this.#edge.overlay = this.#overlay;
    this.context.claims.suspect = (brokerId) => this.#overlay?.suspect(brokerId);
    await this.#overlay.join(this.#gateway.share(open));
    this.#gateway.isOpen = true;
  }

  accept(connection: Connection): ConnectionListener {
    return this.#edge.accept(connection);
  }

  stats(): BrokerStats {
    const { table, claims, traffic, dynfilter } = this.context;
    const [edge, overlay] = [this.#edge, this.#overlay];
    const { summary = 0, queuedEvents = 0, tree } = overlay?.routing.stats() ?? {};
    return {
      nodes: edge.sessions.size,
      peers: overlay?.members.length ?? 0,
      states: table.visibleCount,
      subscriptions: edge.subscriptions.size,
      watches: edge.fanout.watchCount,
      ticks: edge.fanout.ticks,
      refusals: this.context.refusals.stats(),
      tables: {
        rows: table.rowCount,
        claims: claims.size,
        summary: summary + (overlay?.summary.size ?? 0),
        peerWatches: overlay?.fanout.watchCount ?? 0,
        queuedEvents: [...edge.sessions.values()].reduce((sum, session) => sum + session.eventQueue.size, queuedEvents),
        handovers: edge.handover.size + this.context.polls.size,
        lines: this.#gateway.size,
        taps: this.surveyor.tapCount,
      },
      ...traffic.stats(),
      ...(dynfilter && { dynfilter: dynfilter.stats() }),
      ...(this.context.settings.ingest.length > 0 && { ingest: this.ingest.stats() }),
      ...(tree && { tree }),
    };
  }

  links(): LinkHealth {
    const peers = this.#overlay?.members ?? [];
    return {
      isBackboneUp: this.#overlay?.isBackboneUp ?? false,
      silentPeers: peers.filter(({ isSilent }) => isSilent).length,
      backlogBytes: Math.max(0, ...peers.map(({ link }) => link.bufferedBytes)),
      gaps: this.#overlay?.gaps ?? 0,
    };
  }

  /** `listener` is told when each tick began, once its frames are built. */
  onTicked(listener: (startMs: number) => void): void {
    this.#edge.fanout.onTicked = listener;
  }

  refuseNodes(): void {
    this.#edge.isAccepting = false;
  }

  kick(user: string, reason?: string): Promise<number> {
    return this.context.clock.awaited(this.#edge.kicks.kick(user, reason));
  }

  /** Takes no more nodes, and resolves once those that it has have gone to its peers, or will not. */
  sendNodesAway(): Promise<void> {
    return this.#drain.run();
  }

  /** Tells the peers, and stops. */
  async close(): Promise<void> {
    this.#edge.disconnect();
    await this.#overlay?.sayBye();
    await this.halt();
  }

  /** Stops without a word to anyone. */
  async halt(): Promise<void> {
    const lines = this.ingest.close();
    this.#drain.close();
    this.surveyor.close();
    this.#edge.close();
    this.#gateway.close();
    this.context.polls.close();
    this.context.succession.close();
    this.context.claims.close();
    this.context.dynfilter?.close();
    await Promise.all([this.#overlay?.close(), lines]);
  }
}
