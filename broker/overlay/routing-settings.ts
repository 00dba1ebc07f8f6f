import type { StrategyName } from './drtree/strategies.js';

/** The `routing` option, with every default filled in. */
export type RoutingSettings =
  | { readonly kind: 'mesh' }
  | { readonly kind: 'drtree'; readonly strategy: StrategyName; readonly maxChildren: number };
