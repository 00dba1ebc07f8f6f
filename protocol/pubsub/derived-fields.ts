// Fields that are made from other fields.
import { Audience, attrField, dataField, type Field, packedOf } from './fields.js';

export function forBrokersOnly(field: Field): Field {
  return dataField(field.name, packedOf(field), Audience.Brokers);
}

export function removalOf({ name, audience, isData }: Field): Field {
  return isData ? dataField(name, undefined, audience) : attrField(name, undefined);
}
