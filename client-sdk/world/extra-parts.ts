// Parts of a world or a watch that few pages need, and whose callers cannot wait for a promise.
export { parseGlobe, withoutEnded } from '../../protocol/pubsub/globe-options.js';
export { Trail } from '../pubsub/glide.js';
export { delayOf } from '../pubsub/track.js';
export { PoseLog } from './pose-log.js';
export { raycast } from './raycast.js';
export { predictedPose } from './reconciliation.js';
export { UnionView } from './union-view.js';
