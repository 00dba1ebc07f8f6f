import type { EarshotError } from '../../base/errors.js';
import type { Hello } from '../../protocol/hello.js';
import { Feature } from '../../protocol/messages.js';
import type { Peer } from '../../protocol/pubsub/events.js';
import { isHostsTopic } from '../../protocol/world/topics.js';
import { wireLimits } from '../../protocol/world/wire-limits.js';
import { Guard, type GuardServices } from '../access/guard.js';
import type { BrokerContext } from '../context.js';
import { digest } from '../digest.js';
import { Denials } from '../limits/denials.js';
import { NodeMemory } from '../state/node-memory.js';
import type { RunningWorlds } from '../worlds/running-worlds.js';
import type { WorldLists } from '../worlds/world-lists.js';
import { Arrival } from './arrival.js';
import { Downlink, type SendScheduling } from './downlink.js';
import { type FilterServices, NodeFilters } from './node-filters.js';
import { brokerOf, type NodeInfo } from './node-info.js';
import { NodeStates, type StateParts } from './node-states.js';
import { NodeWorlds } from './node-worlds.js';
import { Outbox } from './outbox.js';
import { Session } from './session.js';

export type MakeSession = (peer: Peer, hello: Hello, isServer: boolean) => Session;

export interface SessionServices extends FilterServices, Pick<GuardServices, 'addedGrants'> {
  readonly running: RunningWorlds;
  readonly worldLists: WorldLists;
  /** Ends a session, and tells its node why. */
  close(session: Session, error: EarshotError): void;
}

/** Puts together the parts of each new session. */
export function sessionMaker(
  context: BrokerContext,
  scheduling: SendScheduling,
  publishing: StateParts,
  services: SessionServices,
): MakeSession {
  const { id, clock, settings } = context;
  const forPlayers = { limits: settings.limits, wireLimits: context.wireLimits };
  const forServers = { limits: settings.serverLimits, wireLimits: wireLimits(settings.serverLimits) };
  const grantPatienceMs = (): number =>
    settings.tickMs + Math.max(0, ...(services.overlay?.members ?? []).map(({ roundTripMs }) => roundTripMs));
  return (peer, { version, features, incarnation, session: former }, isServer) => {
    const [listId, worldList] = features & Feature.Joins ? [] : services.worldLists.after(former);
    const sessionId = `${id}.${digest(clock.randomBytes(16))}${listId ? `.${listId}` : ''}`;
    const past = { sinceMs: clock.now(), formerBrokerId: former === '' ? undefined : brokerOf(former) };
    const allowed = isServer ? forServers : forPlayers;
    const node: NodeInfo = {
      peer,
      sessionId,
      version,
      features,
      incarnation,
      worldList,
      ...past,
      ...allowed,
      memory: new NodeMemory(allowed.limits, clock, (error) => denials.other(error)),
    };
    const downlink = new Downlink(context, node, scheduling);
    if (isServer) downlink.servesGame();
    const denials: Denials = new Denials(context.refusals, downlink);
    const states: NodeStates = new NodeStates(context, node, downlink, denials, publishing, {
      held: (row, isHeld) => {
        // Where no token can say who is a game server, a host is taken at its word.
        if (!settings.auth && isHostsTopic(row.topic)) downlink.servesGame();
        filters.noteOwn(row, isHeld);
      },
      grown: () => session.checkWeight(0),
      copied: (bytes) => session.allowance.payForDelivery(bytes),
    });
    const worlds = new NodeWorlds(node, downlink, services.running, (error) => services.close(session, error));
    const filters: NodeFilters = new NodeFilters(worlds, node, downlink, states.claims, services, {
      denials,
      checkWeight: (moreBytes) => session.checkWeight(moreBytes),
    });
    const arrival = new Arrival(downlink, node.wireLimits);
    const outbox = new Outbox(clock, states.claims, grantPatienceMs);
    const session: Session = new Session(
      node,
      { downlink, denials, states, filters, worlds, arrival, outbox },
      (token) => new Guard(context, token, sessionId, downlink, services),
    );
    return session;
  };
}
