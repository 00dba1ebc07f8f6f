// Brings a stored object that comes from another host up to date, before the game has it.

import type { EarshotError } from '../../../base/errors.js';
import { within } from '../../../base/within.js';
import { PINNED } from '../../../protocol/world/object-attrs.js';
import type { Authority } from '../../world/authority.js';
import type { Pose } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';
import { applyFields } from '../transfer/draft.js';
import { isContent, migrateContent, readContent, type Versioning } from './content.js';
import { copyOf, markField, markOf, type StoredMark, savesField, savesOf, storedKeyOf } from './marks.js';
import { replaceContent, restore } from './restore.js';
import type { StoreLink } from './store-link.js';
import { judge } from './verdict.js';

/** Then the object goes on from the copy, and is set right when the store answers. */
const READ_PATIENCE_MS = 500;

/** For an object whose sender is alive, and so has given it all that the store has. Gives no pose if it cannot be migrated. */
export function upgradeArrival(
  env: OwnershipEnv,
  authority: Authority,
  pose: Pose,
  versioning: Versioning,
): Pose | undefined {
  const mark = markOf(authority) as StoredMark;
  if (mark.version >= versioning.version) return pose;
  try {
    const fields = authority.allFields().filter(isContent);
    const old = { type: authority.type, pose, pinned: authority.has(PINNED), fields };
    const content = migrateContent(env, authority.copy.key, old, mark.version, versioning);
    replaceContent(env, authority, content);
    applyFields(env.client, authority, [markField({ ...mark, version: versioning.version })]);
    return content.pose;
  } catch (error) {
    queueMicrotask(() => env.client.report(error as EarshotError));
    return undefined;
  }
}

/** For a copy whose owner is lost, which may lack a save or a transaction. Gives no pose if the copy must not go on. */
export async function checkArrival(
  env: OwnershipEnv,
  link: StoreLink,
  authority: Authority,
  pose: Pose,
  versioning: Versioning,
): Promise<Pose | undefined> {
  const { client, world } = env;
  const key = storedKeyOf(authority, world);
  const stored = await within(client.clock, READ_PATIENCE_MS, () => link.read(key, true)).catch(() => null);
  if (authority.claim.isOver) return undefined;
  const mark = markOf(authority) as StoredMark;
  const verdict =
    stored !== null && judge({ ...mark, ...authority.address, world, saves: savesOf(authority) }, stored?.head);
  if (verdict === 'superseded') return undefined;
  if (verdict !== 'older' || !stored) return upgradeArrival(env, authority, pose, versioning);
  try {
    const content = readContent(env, stored, versioning);
    restore(env, authority, content);
    const marks = [
      markField({ ...mark, version: versioning.version, wasStored: true }),
      savesField(copyOf(stored.head)),
    ];
    applyFields(client, authority, marks);
    return content.pose;
  } catch {
    // It is loaded afresh, by a host that can, and any error is reported then.
    return undefined;
  }
}
