import type { FlowControl } from './flow-control.js';

export interface LagStats {
  /** Nodes that are being sent fewer updates, for being past `limits.maxLagMs`. */
  thinnedNodes: number;
  /** How late the connected nodes are, beyond the least delay of each one's link. */
  lagMs: { median: number; p99: number; max: number };
}

export function lagStats(flows: readonly FlowControl[]): LagStats {
  const lagsMs = Float64Array.from(flows, ({ lagMs }) => Math.round(lagMs)).sort();
  const quantile = (share: number): number => lagsMs[Math.ceil(share * lagsMs.length) - 1] ?? 0;
  return {
    thinnedNodes: flows.filter(({ isThinned }) => isThinned).length,
    lagMs: { median: quantile(0.5), p99: quantile(0.99), max: quantile(1) },
  };
}
