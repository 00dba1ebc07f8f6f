import type { DynFilter } from '../dynfilter/dynfilter.js';
import type { WatchRules } from '../state/fanout.js';
import type { Stream } from '../state/stream.js';
import { Batch } from './batch.js';
import { Pacer } from './pacer.js';

/** Gives a watch a pacer only if something may thin it, so that pacing costs other watches nothing. */
export function stageMaker(stream: Stream, tickMs: number, dynfilter: DynFilter | undefined): WatchRules['stageFor'] {
  const pacing = { stream, tickMs, batch: new Batch(), dynfilter, count: 0 };
  return (watch, policy) => {
    const { spec, hasFocus, axes } = watch.area;
    const grid = hasFocus ? dynfilter?.gridFor(spec.topic, axes, policy?.units, spec.globe !== undefined) : undefined;
    const isLimited = spec.pace !== undefined || (hasFocus && spec.maxItems !== undefined);
    const isOnSlowLink = watch.owner.sharedStage !== undefined && !watch.isHalo;
    return isLimited || grid || isOnSlowLink ? new Pacer(pacing, watch, policy, grid) : undefined;
  };
}
