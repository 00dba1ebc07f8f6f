export { digest } from '../transports/digest.js';
