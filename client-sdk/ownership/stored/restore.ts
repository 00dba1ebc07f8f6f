// Sets a copy of an object to what the store has, where that is newer, or ends it.
import { EarshotError, show } from '../../../base/errors.js';
import { PINNED } from '../../../protocol/world/object-attrs.js';
import type { Authority } from '../../world/authority.js';
import type { Master } from '../../world/master.js';
import { flagField } from '../../world/spawn.js';
import type { MasterLostReason } from '../../world/types.js';
import type { OwnershipEnv } from '../environment.js';
import { loggedCallsOf } from '../transfer/call-queue.js';
import { applyFields } from '../transfer/draft.js';
import { setWritesInPlace } from '../writes-in-place.js';
import { type Content, changesBetween, fieldsOf, setContent } from './content.js';

/** Gives an object another content. Until it has a master, the caller sets its pose. Throws if it cannot be done. */
export function replaceContent({ client }: OwnershipEnv, authority: Authority, content: Content): void {
  const master = authority.master as Master | undefined;
  if (content.type !== authority.type) {
    const problem = `${show(authority.copy.key)} is in the world as a ${show(authority.type)}`;
    throw new EarshotError('not-supported', `${problem}, and its type can change only when it is next loaded`);
  }
  setWritesInPlace(client, authority, fieldsOf(authority));
  const changes = changesBetween(fieldsOf(authority), content.fields);
  if (!master) applyFields(client, authority, [...changes, flagField(PINNED, content.pinned)]);
  else {
    setContent(master, changes);
    master.move(content.pose);
    master.pinned = content.pinned;
  }
}

/** The store's copy may have the effect of calls that the object's log lacks, so none from before is run again. */
export function restore(env: OwnershipEnv, authority: Authority, content: Content): void {
  replaceContent(env, authority, content);
  loggedCallsOf(authority)?.forgetEarlierOwners();
}

/** Ends a copy that cannot go on, as if brokers had given its id to another. */
export function giveUp({ client }: OwnershipEnv, authority: Authority, error: EarshotError): void {
  authority.lostCode = error.code;
  authority.end(error.message);
  if (!authority.master?.tellLost(error.code as MasterLostReason)) client.report(error);
}
