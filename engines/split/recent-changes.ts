// The changes to an object's properties that ride with its pose, to spare viewers a request for the body.
import { attrField, dataField, type Field } from '../../protocol/pubsub/fields.js';
import { BASE, BODY, EDITED } from '../../protocol/world/bodies.js';
import { amongEdits, type Edit, editsField, LARGE_BYTES, withEdit } from './edits.js';

const sizeOf = (fields: readonly Field[]): number => fields.reduce((sum, { bytes }) => sum + bytes.length, 0);
const isIn = (fields: readonly Field[], name: string): boolean => fields.some((field) => field.name === name);

interface Edited {
  readonly field: Field;
  readonly edits: readonly Edit[];
}

/** All that has changed after version `base` of a body: small properties whole, in up to `LARGE_BYTES`, and large ones as edits. */
export class RecentChanges {
  version: number;
  base: number;
  #whole: readonly Field[] = [];
  #edited: readonly Edited[] = [];
  /** The names in the state's data. */
  #published: readonly string[] = [];

  constructor(version: number) {
    this.version = this.base = version;
  }

  /** Whether a viewer that has some version may be unable to catch up. */
  get isPartial(): boolean {
    return this.base > 1 || this.#edited.length > 0;
  }

  /** Raises the version. `before` has the fields' former values. */
  add(changed: readonly Field[], before: readonly Field[]): void {
    const version = ++this.version;
    const whole: Field[] = [];
    const edited = this.#edited.filter(({ field }) => !isIn(changed, field.name));
    for (const field of changed) {
      const old = before.find(({ name, audience }) => name === field.name && audience === field.audience) as Field;
      const earlier = this.#edited.find((each) => each.field.name === field.name)?.edits ?? [];
      const edit = withEdit(earlier, old, field, version);
      if (edit) edited.push({ field, edits: edit.edits });
      else whole.push(field);
      this.base = Math.max(this.base, edit?.since ?? 0);
    }
    this.#whole = [...this.#whole.filter(({ name }) => !isIn(changed, name)), ...whole];
    if (sizeOf(this.#whole) > LARGE_BYTES) [this.#whole, this.base] = [whole, version - 1];
    this.#edited = edited
      .map(({ field, edits }) => ({ field, edits: edits.filter((edit) => edit.version > this.base) }))
      .filter(({ edits }) => edits.length > 0);
    if (sizeOf(whole) > LARGE_BYTES || whole.some(({ isRemoved }) => isRemoved)) this.clear();
  }

  /** Viewers that lack the present version must ask for it. */
  clear(): void {
    [this.#whole, this.#edited, this.base] = [[], [], this.version];
  }

  /** `setFields` writes to the object's state. If it throws, it must have changed nothing. */
  publish(setFields: (fields: Field[]) => void): void {
    const { version, base } = this;
    const hasEdits = this.#edited.length > 0;
    const data = hasEdits
      ? [
          ...this.#whole.map((field) => amongEdits(field, version)),
          ...this.#edited.map(({ field, edits }) => editsField(edits, field)),
        ]
      : this.#whole;
    const withdrawn = this.#published.filter((name) => !isIn(data, name)).map((name) => dataField(name));
    // A node of an earlier release would take edits for values, so it is made to ask.
    const versions = [attrField(BASE, hasEdits ? version : base), attrField(EDITED, hasEdits ? base : undefined)];
    setFields([attrField(BODY, version), ...versions, ...withdrawn, ...data]);
    this.#published = data.map(({ name }) => name);
  }
}
