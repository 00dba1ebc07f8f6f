import { show } from '../../../base/errors.js';
import type { Limits } from '../../../protocol/limits.js';
import { type Field, FieldSet } from '../../../protocol/pubsub/fields.js';
import { objectLimits } from '../../../protocol/world/object-attrs.js';
import { type Authority, isHidden, type ObjectWriter } from '../../world/authority.js';

/** What is written to an object while it is on offer. Whichever node then has the object applies it. */
export class Draft implements ObjectWriter {
  readonly #changed = new Map<string, Field>();
  readonly #shown = new FieldSet();
  readonly #hidden = new FieldSet();
  readonly #path: string;
  readonly #limits: Limits;

  constructor({ copy, hidden }: Authority, limits: Limits) {
    this.#path = show(copy.key);
    this.#limits = limits;
    this.#shown.merge(copy.allFields(), this.#path, objectLimits(limits));
    this.#hidden.merge(hidden?.all() ?? [], this.#path, limits);
  }

  get changed(): Field[] {
    return [...this.#changed.values()];
  }

  get all(): Field[] {
    return [...this.#shown.all(), ...this.#hidden.all()];
  }

  /** The master has the latest pose, and is read when the draft is applied. */
  setPose(): void {}

  setFields(fields: readonly Field[]): void {
    const changed = fields.some(isHidden)
      ? this.#hidden.merge(fields, this.#path, this.#limits)
      : this.#shown.merge(fields, this.#path, objectLimits(this.#limits));
    for (const field of changed) this.#changed.set(field.audience + field.name, field);
  }
}

/** Writes fields of any audiences to an object. */
export function applyFields(authority: Authority, fields: readonly Field[]): void {
  authority.setFields(fields.filter((field) => !isHidden(field)));
  authority.setFields(fields.filter(isHidden));
}
