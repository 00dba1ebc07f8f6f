import { Reader } from '../../protocol/codec/bytes.js';
import { checkPacked } from '../../protocol/codec/check-packed.js';
import { malformed } from '../../protocol/codec/malformed.js';
import { checkName } from '../../protocol/codec/text.js';
import type { Limits } from '../../protocol/limits.js';
import { Audience, dataOf, type Field, packedOf, readField } from '../../protocol/pubsub/fields.js';
import type { Data } from '../../protocol/pubsub/pubsub.js';
import { TELEPORTS, usersIn } from '../../protocol/world/object-attrs.js';
import { checkCoordinate } from '../../protocol/world/units.js';
import { wireLimits } from '../../protocol/world/wire-limits.js';
import type { Attrs } from '../pubsub/state.js';
import type { Values } from '../world/spawn.js';
import type { Tenure } from '../world/tenure.js';
import type { Pose } from '../world/types.js';

/** An object's unrounded pose, and some or all of its fields. */
export interface Patch {
  readonly pose: Pose;
  readonly fields: readonly Field[];
}

/** An object on its way: all that its next holder needs. */
export interface Parcel extends Patch {
  readonly id: string;
  readonly line: string;
  /** The next holder's. */
  readonly term: number;
  /** Without one, the next holder's body is newer than any that a view may have. */
  readonly bodyVersion: number | undefined;
  /** The last call that has run, by caller. Without it, nothing that callers have sent before is on its way. */
  readonly ledger: readonly (readonly [string, number])[] | undefined;
  /** From the will of the last holder. */
  readonly token: string;
}

export function allFieldsOf({ copy, hidden }: Tenure): Field[] {
  return [...copy.allFields(), ...(hidden?.all() ?? [])];
}

export function poseOf({ x, y, z, heading }: Pose): Pose {
  return { x, y, z, heading };
}

export function parcelOf(tenure: Tenure, token: string): Parcel {
  const { copy, line, term, master, ledger } = tenure;
  const body = { pose: poseOf(master as Pose), fields: allFieldsOf(tenure), bodyVersion: copy.bodyVersion };
  return { id: copy.key, line, term: term + 1, ...body, ledger: ledger?.entries() ?? [], token };
}

export function writePatch({ pose: { x, y, z, heading }, fields }: Patch): unknown[] {
  return [[x, y, heading, z ?? null], fields.map(({ bytes }) => bytes)];
}

export function writeParcel(parcel: Parcel): unknown[] {
  const { id, line, term, bodyVersion, ledger, token } = parcel;
  return [id, line, term, bodyVersion ?? null, ledger, token, ...writePatch(parcel)];
}

/** No broker has looked inside these, and one would close a node that sent it a bad field. */
export function readFields(all: unknown, limits: Limits): Field[] {
  const roomy = wireLimits(limits);
  return (all as unknown[]).map((bytes) => {
    if (!(bytes instanceof Uint8Array)) throw malformed('expected a field');
    const reader = new Reader(bytes);
    const field = readField(reader, roomy, Audience.Holder);
    if (!reader.done || field.audience === Audience.Brokers) throw malformed('not a field of an object');
    checkPacked(packedOf(field), limits);
    return field;
  });
}

export function readPatch([lanes, fields]: unknown[], limits: Limits): Patch {
  const [x, y, heading, z] = (lanes as unknown[]).map((lane) =>
    lane === null ? undefined : checkCoordinate(lane, 'pose'),
  );
  if (x === undefined || y === undefined || heading === undefined) throw malformed('an object has no pose');
  return { pose: { x, y, z, heading }, fields: readFields(fields, limits) };
}

export function readParcel([id, line, term, bodyVersion, ledger, token, ...patch]: unknown[], limits: Limits): Parcel {
  const name = (text: unknown): string => checkName(text, 'an offered object', limits);
  return {
    id: name(id),
    line: name(line),
    term: checkCoordinate(term, 'term'),
    bodyVersion: bodyVersion === null ? undefined : checkCoordinate(bodyVersion, 'body version'),
    ledger: (ledger as unknown[][]).map(([caller, seq]) => [String(caller), Number(seq)]),
    token: name(token),
    ...readPatch(patch, limits),
  };
}

export function valuesOf(pose: Pose, fields: readonly Field[]): Values {
  const entries = (audience: number): [string, unknown][] =>
    fields
      .filter((field) => field.audience === audience)
      .map((field) => [field.name, field.isData ? dataOf(field) : field.value]);
  const users = (audience: number): Data => Object.fromEntries(usersIn(Object.fromEntries(entries(audience))));
  return {
    ...pose,
    props: Object.fromEntries(entries(Audience.Everyone)),
    tags: users(Audience.Attribute) as Attrs,
    private: users(Audience.Bound),
    hidden: users(Audience.Holder),
    teleports: Number(new Map(entries(Audience.Attribute)).get(TELEPORTS) ?? 0),
  };
}
