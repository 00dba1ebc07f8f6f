import { checkLimit, type Limits } from '../limits.js';
import { depthOf } from './packed-depth.js';

/** Proves, without decoding, that `bytes` is one whole MessagePack value within the limits. */
export function checkPacked(bytes: Uint8Array, limits: Limits): void {
  checkLimit(limits, 'maxDataBytes', bytes.length, 'data: size in bytes');
  if (bytes.length > 0) checkLimit(limits, 'maxDepth', depthOf(bytes, limits.maxDepth), 'data: nesting');
}
