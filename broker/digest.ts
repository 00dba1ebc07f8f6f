// The short hash that ids and names are made from.
export { digest } from '../transports/digest.js';
