// Few pages change large values, so a page downloads the code that makes patches when it first does.
import type { Field } from '../../protocol/pubsub/fields.js';
import { loadLazyParts } from '../load-lazy-parts.js';

let loaded: typeof shortened | undefined;

/** Until that has come, a value goes whole. */
export function shortened(field: Field, base: Uint8Array): Field {
  if (loaded) return loaded(field, base);
  loadLazyParts().then(
    (parts) => (loaded = parts.shortened),
    () => {},
  );
  return field;
}
