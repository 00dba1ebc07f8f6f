import type { StoredHead } from '../../../protocol/world/store.js';
import type { MasterHandle } from '../../world/authority.js';
import type { OwnershipEnv } from '../environment.js';
import type { Roster } from '../roster.js';
import type { Destination, Entrance } from './entrance.js';
import { Loader } from './loader.js';
import { Saver, type SaverSettings } from './saver.js';
import type { StoreLink } from './store-link.js';

export interface StorageParts {
  readonly roster: Roster;
  readonly masters: ReadonlyMap<string, MasterHandle>;
  readonly entrance: Entrance;
  respawnMsOf(id: string): number;
}

/** What a host with a store has for one world. */
export class Storage {
  readonly link: StoreLink;
  readonly saver: Saver;
  readonly loader: Loader;

  constructor(env: OwnershipEnv, link: StoreLink, settings: SaverSettings, parts: StorageParts) {
    const { roster, masters, entrance, respawnMsOf } = parts;
    this.link = link;
    this.saver = new Saver(env, link, roster, masters, settings, respawnMsOf);
    this.loader = new Loader(env, roster, masters, this.saver, entrance);
  }

  destination(tombstone?: StoredHead): Destination {
    return { ...this.saver.versioning, storeId: this.link.id, tombstone };
  }
}
