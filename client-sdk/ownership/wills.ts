import type { Clock } from '../../base/clock.js';
import type { Tenure } from '../world/tenure.js';

type Heir = 'next' | 'last' | 'standby';

interface Will {
  readonly tokens: Map<Heir, string>;
  waiting: (() => void)[];
}

export function newToken(clock: Clock): string {
  return Array.from(clock.randomBytes(12), (byte) => byte.toString(16).padStart(2, '0')).join('');
}

/** Who may take each of this node's objects. A key's home gives it to whoever presents a token from its holder's will. */
export class Wills {
  readonly #wills = new WeakMap<Tenure, Will>();

  /** Notes a token that the object was announced with. */
  note(tenure: Tenure, heir: Heir, token: string): void {
    this.#of(tenure).tokens.set(heir, token);
  }

  /** With no token, that heir's is void. `done` is called if the object is still this node's once its home knows. */
  set(tenure: Tenure, heir: Heir, token: string | undefined, done?: () => void): void {
    const will = this.#of(tenure);
    if (token === undefined) will.tokens.delete(heir);
    else will.tokens.set(heir, token);
    if (done) will.waiting.push(done);
    tenure.copy.setTransferTokens([...will.tokens.values()], () => {
      for (const task of will.waiting.splice(0)) task();
    });
  }

  #of(tenure: Tenure): Will {
    const will = this.#wills.get(tenure) ?? { tokens: new Map(), waiting: [] };
    this.#wills.set(tenure, will);
    return will;
  }
}
