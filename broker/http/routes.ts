// The HTTP routes as one part of a broker. Only a broker with `http` loads this file, and with it the SDK's client.
import { HttpApi } from '../../http-api/api.js';
import type { BrokerContext } from '../context.js';
import { type ApiParts, BrokerForApi } from './api-broker.js';
import type { ConnectionCounts } from './connection-counts.js';

export type Routes = Pick<HttpApi, 'handle' | 'drain' | 'close'>;

export function openRoutes(context: BrokerContext, parts: ApiParts, connections: ConnectionCounts): Routes {
  const broker = new BrokerForApi(context, parts, connections);
  const api = new HttpApi(broker);
  return {
    handle: (request, response) => api.handle(request, response),
    drain: () => api.drain(),
    close() {
      api.close();
      broker.close();
    },
  };
}
