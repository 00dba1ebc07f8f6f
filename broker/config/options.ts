// The options of `startBroker`, as users write them. The comments also become the config file's JSON Schema.
import type { Server } from 'node:http';
import type { EngineDefinition } from '../../engines/definition.js';
import type { EngineName } from '../../engines/registry.js';
import type { PolygonMap } from '../../maps/prepare.js';
import type { Scalar } from '../../protocol/codec/scalars.js';
import type { PlacementName } from '../../protocol/world/settings.js';
import type { OpenBackbone } from '../../transports/backbone.js';
import type { BackboneAccess, BackboneOptions } from '../../transports/backbone-options.js';
import type { Grants } from '../access/claims.js';
import type { InterestRule } from '../worlds/interest-rule.js';
import type { LimitOptions } from './limits.js';

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;

export interface WorldOptions {
  /** A built-in engine's name, or a definition. In a config file, a name or the path of a module. Default `cached`. */
  engine?: EngineName | EngineDefinition;
  /** Replicas get positions rounded to a multiple of this. Default 0.01. */
  precision?: number;
  /**
   * A Tiled, LDtk or Moving AI map, or a JSON file of polygons; or the polygons themselves. In `worlds`, `null` is none.
   */
  map?: string | PolygonMap | null;
  /** The layers, properties or classes of a Tiled or LDtk map that are its walls. By default they are found from how the map marks them. */
  walls?: readonly string[];
  /**
   * The longest edge of a map's tiles, by default 16 cells; on open ground their side, by default 2,048 times
   * `precision`.
   */
  maxTileSize?: number;
  /** A rule that can hide objects which are in range and in sight. Of the built-in engines, only `object` takes one. */
  interest?: InterestRule;
  /** How hosts share out their objects. Default `static`: a master stays where it is until it is transferred. */
  placement?: PlacementName;
}

export interface DynFilterOptions {
  /** All the bytes that the whole cluster may write to nodes in one period. */
  quotaBytes: number;
  /** Default 600,000. */
  periodMs?: number;
  /**
   * How often the load is measured and the thinning set. Default: a thirtieth of the period, and two ticks at least.
   */
  unitMs?: number;
  /** The side of the square cells. A watch's own cell is never thinned. Default 50. */
  cellSize?: number;
  /** The largest share of an object's changes that is held back. Default 0.75. */
  maxRatio?: number;
  /** `dynfilter`, the default, thins crowded cells most; `trivial` thins all alike. */
  policy?: 'dynfilter' | 'trivial';
  /** Rings of cells, the own cell included, each slower than the last. Default 2. */
  layers?: number;
}

/** How tokens are checked. It needs `secrets`, `jwksUrl` or both. */
export interface AuthOptions {
  /** For HMAC signatures. Any of them will do, so a new one can be added before the old is withdrawn. */
  secrets?: readonly string[];
  /** Where the public keys of the tokens' issuer are. */
  jwksUrl?: string;
  /** If set, a token's `iss` must be one of these. */
  issuer?: string | readonly string[];
  /** If set, a token's `aud` must have one of these; or its `client_id`, if it has no `aud`. */
  audience?: string | readonly string[];
  /**
   * Where else than in `earshot` a token's grants may stand, as an object or a JSON string: the name of a claim, or a
   * path such as `app_metadata.earshot`.
   */
  claim?: string;
  /** The grants of a valid token that has none of its own. */
  grants?: Grants;
  /** Lets in nodes that have a `guest` secret in place of a token, with these grants. They cannot hold `admin` or `host`. */
  guests?: Grants;
  /** How far the issuer's clock may be ahead, for `nbf`. Default 0. */
  clockToleranceMs?: number;
}

/** Turns what stock devices publish to an MQTT or NATS server into states. */
export interface IngestOptions extends BackboneAccess {
  /** The server, written as for `transport`. */
  url: string | readonly string[];
  /** The subjects of the reports, with wildcards, such as `vans/+/gps`. A level in braces, as in `vans/{van}/gps`, is a wildcard with a name. */
  subscribe: string;
  /** The topic of the states. */
  topic: string;
  /** The device's key: a field such as `$.device.id`, or a template such as `{user}/{device}`. Default: all named levels. */
  keyFrom?: string;
  /** In place of `keyFrom`, the level of a subject that names the device, counted from 0. Default: that of the first wildcard. */
  keyLevel?: number;
  /** By field or named level, the value or values that a report must have, or must not. Other reports are passed over. */
  when?: Readonly<
    Record<string, Scalar | readonly Scalar[] | { not: Scalar | readonly Scalar[] } | { exists: boolean }>
  >;
  /**
   * By attribute, where its value is: `$.gps.lat`, `$.speed?` if it may be missing, or `{user}`. Or a list of fields that
   * keep their names. The report's other fields become `data`.
   */
  attrs: readonly string[] | Readonly<Record<string, string>>;
  /** The field with the time of the fix, in seconds, milliseconds or ISO 8601. A report older than its device's last is dropped. */
  time?: string;
  /** A device's state goes when it has been silent for this long. Default 60,000. */
  ttlMs?: number;
}

/** Where a fence's alerts are also published, as JSON. */
export interface ForwardOptions extends BackboneAccess {
  /** An MQTT or NATS server, written as for `transport`. */
  url: string | readonly string[];
  /** It may hold `{key}`, `{zone}` and `{kind}`, as in `alerts.{zone}`. */
  subject: string;
  /** How many alerts wait while the server is away. Past that, the oldest are dropped. Default 100,000. */
  maxQueued?: number;
}

/** Tells when the states of a topic enter and exit zones on the globe. It needs `publish`, `forward` or both. */
export interface FenceOptions {
  /** The topic of the states. */
  topic: string;
  /** The path of a GeoJSON file, or its content as an object. Each feature is a zone. */
  zones: string | object;
  /** The property of a feature that names its zone. Default `name`, and else the feature's `id`. */
  nameProperty?: string;
  /** The attributes that hold longitude and latitude. Default `["lon", "lat"]`. */
  axes?: readonly [string, string];
  /** A device exits a zone only once it is further outside than this. Default 20. */
  marginMetres?: number;
  /** The topic of the alerts, which are events with the attributes `id`, `key`, `zone` and `kind`. */
  publish?: string;
  /** Publishes the alerts to an MQTT or NATS server, for queue groups, shared subscriptions and JetStream. */
  forward?: ForwardOptions;
}

/** The options of `startBroker`, which are also the keys of a config file. */
export interface BrokerOptions {
  /** Default `127.0.0.1`. Any address beyond loopback needs `auth` or `allowUnauthenticated`. */
  host?: string;
  /** Default 7400; 0 picks a free one. */
  port?: number;
  /** Agrees that whoever can reach `host` may connect, and read and write everything. */
  allowUnauthenticated?: boolean;
  /** Serves `wss://`. Each is the path of a PEM file, which is read again when it changes, or its content. */
  tls?: { cert: string | Uint8Array; key: string | Uint8Array };
  /**
   * The only sites whose pages may connect, such as `https://game.example` or `https://*.game.example`. Default: any.
   */
  origins?: readonly string[];
  /** Addresses or networks whose `X-Forwarded-For` is believed. Default: loopback and the private networks. */
  proxies?: readonly string[];
  /** An HTTP server of your own to mount on, in place of `host` and `port`. */
  server?: Server;
  /** Where brokers that drain send their nodes to reach this one. Default: its `url`. */
  publicUrl?: string;
  /** The only URL path at which nodes may connect. */
  path?: string;
  /** Also answers the HTTP routes under `/v1/` on the nodes' port, with the same tokens, grants and limits. Default `false`. */
  http?: boolean;
  /**
   * The port of `/healthz`, `/readyz` and `/metrics`. 0 picks a free one, and `auto` takes 7401 unless another program
   * has it or another broker wants it for nodes. Default `false`: none.
   */
  adminPort?: number | 'auto' | false;
  /** Default `127.0.0.1`. Any address beyond loopback needs `adminToken`. */
  adminHost?: string;
  /** What every request to the admin port must carry, but for the two probes. At least 16 characters. */
  adminToken?: string;
  /**
   * The backbone: a `nats://`, `tls://`, `mqtt://`, `mqtts://`, `ws://` or `wss://` URL, a list of them, or a list with
   * credentials. In code it may also be a function that opens a backbone of your own.
   */
  transport?: string | readonly string[] | BackboneOptions | OpenBackbone;
  /** Brokers with the same name on one backbone form one network. Default `earshot`. */
  cluster?: string;
  /** How events get from broker to broker. Default `mesh`. */
  routing?:
    | { kind: 'mesh' }
    | {
        kind: 'drtree';
        /** Default `brothers`. */
        strategy?: 'double-wave' | 'enhanced' | 'brothers' | 'ancestors';
        /** The most children of one of the tree's nodes. Default 8. */
        maxChildren?: number;
      };
  /** State changes go to each node in one frame per tick. Default 50. */
  tickMs?: number;
  /** How long a lost node or broker may take to return before its objects are removed. Default 5000. */
  graceMs?: number;
  /**
   * For how much longer a broker that has fallen silent may be only cut off. Until then no player that it may have fires
   * `leave`, and for half of that time none fires `join` again. Default 30,000.
   */
  partitionGraceMs?: number;
  /** With `region`, brokers move each node to the broker that has its neighbours, and even out their load. Default `off`. */
  steering?: 'off' | 'region';
  /** The settings of every world. */
  world?: WorldOptions;
  /** Overrides of `world`, by a world's name, or by a pattern such as `dungeon-*`. */
  worlds?: Record<string, WorldOptions>;
  /** A quota for the bytes written to nodes. */
  dynfilter?: DynFilterOptions;
  /** With this, a node needs a token, and may do only what that grants. */
  auth?: AuthOptions;
  /** Stock devices as states. Several brokers may have the same rule; one of them takes the reports. */
  ingest?: readonly IngestOptions[];
  /** Geofences: alerts when states enter and exit zones. Give every broker the same. */
  fences?: readonly FenceOptions[];
  /** Every limit of size, count and rate. */
  limits?: LimitOptions;
  /** Logs go to standard error. Default `warn`. */
  logLevel?: (typeof LOG_LEVELS)[number];
}
