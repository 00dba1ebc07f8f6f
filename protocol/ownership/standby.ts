// The state in which an owner streams a copy of an object to its standby.
import { pack } from '../codec/values.js';
import type { Limits } from '../limits.js';
import { dataField, type Field } from '../pubsub/fields.js';
import { readCallLog, readFields, type Snapshot } from './snapshot.js';

type Values = Readonly<Record<string, unknown>>;

/** The copy's attributes: what the standby needs to claim the object. */
export const STANDBY_ATTRS = { id: 'id', lineage: 'of', generation: 'next', token: 'token' } as const;

/** For a standby that confirms copies: the attributes of the object's call log, and the number that it must confirm. */
export const LOG_ATTRS = { history: 'history', since: 'since', checkpoint: 'checkpoint' } as const;
/** The keys of the copy's data that hold parts of the call log begin with this. Those of fields begin with a digit. */
export const LOG_PREFIX = 'calls';

/** The object's fields, and its call log if the copy has one. */
export function readCopy(attrs: Values, data: Values, limits: Limits): Pick<Snapshot, 'fields' | 'log'> {
  const valuesOf = (isLog: boolean): unknown[] =>
    Object.entries(data).flatMap(([key, value]) => (key.startsWith(LOG_PREFIX) === isLog ? [value] : []));
  return {
    fields: readFields(valuesOf(false), limits),
    log: readCallLog([attrs[LOG_ATTRS.history], attrs[LOG_ATTRS.since], valuesOf(true).flat()], limits),
  };
}

/** The copy's data is the object's fields, each wrapped in bytes, so that brokers pass on those of every audience. */
export function wrapField({ audience, name, bytes, isRemoved }: Field): Field {
  return dataField(audience + name, isRemoved ? undefined : pack(bytes));
}
