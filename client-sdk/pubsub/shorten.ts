// For a browser, bundlers put lazy-shorten.ts in this file's place, as the `browser` field of package.json tells them to.
export { shortened } from '../../protocol/pubsub/diff.js';
