// The ways in which players misbehave in `bench abuse`. A new one gets a row in `docs/benchmarks/abuse.md`.
import type { Attack } from './abuser.js';
import * as sdk from './sdk-attacks.js';
import * as wire from './wire-attacks.js';

/** When they go together, the players take these in order, so the first ten are the most unlike. */
export const ATTACKS = {
  mutated: wire.mutate,
  oversized: wire.oversize,
  flood: wire.flood,
  stalled: wire.stall,
  churn: wire.churn,
  inputs: sdk.floodInputs,
  shouting: sdk.shout,
  lists: sdk.listValues,
  views: sdk.openViews,
  zoom: sdk.zoom,
  requests: wire.request,
  framing: wire.splinter,
  hoarding: sdk.hoard,
  nodes: sdk.openNodes,
  limits: sdk.meetLimits,
  slow: sdk.readSlowly,
} satisfies Record<string, Attack>;

export type AttackName = keyof typeof ATTACKS;
