// The hidden fields by which an object says that it is stored, and which saves it includes. Being fields, they go
// wherever it goes: with each transfer, and to its standby.
import { pack } from '../../../protocol/codec/values.js';
import { isCharacterLineage } from '../../../protocol/ownership/character-lineage.js';
import { Audience, dataField, dataOf, type Field } from '../../../protocol/pubsub/fields.js';
import { STORED } from '../../../protocol/world/object-attrs.js';
import { CHARACTER_SCOPE, type StoredKey, type StoredVersion } from '../../../protocol/world/store.js';
import type { Authority } from '../../world/authority.js';
import type { RosterMember } from '../roster.js';

const SAVES = 'saves';
/** A copy that has passed through more owners than this with no save confirmed gives way to the store's. */
const MAX_WRITERS = 8;

export interface StoredMark {
  readonly storeId: string;
  readonly bornMs: number;
  /** The game's own version. */
  readonly version: number;
  /** A save has been confirmed, so a store that lacks the object has deleted it. */
  readonly wasStored: boolean;
}

/**
 * The saves whose content a copy has: for each of its last owners, the highest revision. One owner's later revision
 * includes its earlier ones. A save is listed when it is begun, so it need not have reached the store; a transaction,
 * only once it has.
 */
export interface IncludedSaves {
  readonly revisions: readonly (readonly [writer: string, revision: number])[];
  /** A `save()` awaits the last of them, so the next owner should let it land. */
  readonly isAwaited: boolean;
}

export function hiddenValue(authority: Authority, name: string): unknown[] | undefined {
  const field = authority.hidden?.dataFor(Audience.Holder).get(name);
  return field && (dataOf(field) as unknown[]);
}

export function isCharacter({ address }: Pick<Authority, 'address'>): boolean {
  return isCharacterLineage(address.lineage);
}

export function storedKeyOf(authority: Authority, world: string): StoredKey {
  return { scope: isCharacter(authority) ? CHARACTER_SCOPE : world, id: authority.copy.key };
}

export function markField({ storeId, bornMs, version, wasStored }: StoredMark): Field {
  return dataField(STORED, pack([storeId, bornMs, version, wasStored]), Audience.Holder);
}

export function markOf(authority: Authority): StoredMark | undefined {
  const items = hiddenValue(authority, STORED) as [string, number, number, boolean] | undefined;
  return items && { storeId: items[0], bornMs: items[1], version: items[2], wasStored: items[3] };
}

export function savesField({ revisions, isAwaited }: IncludedSaves): Field {
  return dataField(SAVES, pack([isAwaited, ...revisions.slice(-MAX_WRITERS)]), Audience.Holder);
}

/** Says that a copy has been made from that version in the store. */
export function copyOf({ writer, revision }: StoredVersion): IncludedSaves {
  return { revisions: [[writer, revision]], isAwaited: false };
}

export function savesOf(authority: Authority): IncludedSaves {
  const [isAwaited, ...revisions] = hiddenValue(authority, SAVES) ?? [];
  return { revisions: revisions as [string, number][], isAwaited: isAwaited === true };
}

export function includes({ revisions }: IncludedSaves, stored: StoredVersion): boolean {
  return revisions.some(([writer, revision]) => writer === stored.writer && revision >= stored.revision);
}

/** Why a host can neither own an object nor be its standby, or `undefined` if it can. */
export function whyUnfit(member: RosterMember | undefined, authority: Authority): string | undefined {
  if (!member?.characters && isCharacter(authority)) return 'it does not host characters';
  const mark = markOf(authority);
  if (!mark) return undefined;
  if (member?.store !== mark.storeId) return 'it does not have the store that the object is kept in';
  const { version = 0 } = member;
  return version < mark.version ? `its version is ${version}, and the object's ${mark.version}` : undefined;
}
