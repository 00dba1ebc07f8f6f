// The SQL of the SQLite store.
import { PURGE_LIMIT } from '../rules.js';
import { PAGE_SIZE } from '../sql/connection.js';
import { FORMAT, HEAD_COLUMNS } from '../sql/rows.js';

/** A coordinate is `any`, since `numberCell` gives some as text. */
export const CREATE = [
  'create table earshot_store (format integer not null, id text not null) strict',
  `insert into earshot_store values (${FORMAT}, lower(hex(randomblob(16))))`,
  `create table earshot_objects (
    scope text not null, id text not null,
    generation integer not null, revision integer not null, writer text not null,
    world text not null, lineage text not null, holder text not null,
    born_ms real not null, deleted_ms real not null, expires_ms real not null,
    version real not null, type text not null,
    x any not null, y any not null, z any, heading any not null, pinned integer not null,
    primary key (scope, id)
  ) strict, without rowid`,
  'create index earshot_held on earshot_objects (scope, holder, id) where deleted_ms = 0',
  'create index earshot_expiring on earshot_objects (expires_ms) where expires_ms > 0',
  `create table earshot_fields (
    scope text not null, id text not null, part text not null, name text not null, value blob not null,
    primary key (scope, id, part, name)
  ) strict, without rowid`,
  'create table earshot_leases (holder text primary key, note blob not null, ends_ms real not null) strict',
];

export const TABLES = "select name from sqlite_schema where type = 'table'";
export const IS_BLANK = `select 1 where not exists (${TABLES})`;

const HEAD = HEAD_COLUMNS.join(', ');
const WHOLE = `${HEAD}, (
  select json_group_array(json_array(part, name, hex(value))) from earshot_fields f where f.scope = o.scope and f.id = o.id)`;
const KEY = 'scope = ? and id = ?';
const NOW_MS = "unixepoch('subsec') * 1000";

export const READ_HEAD = `select ${HEAD} from earshot_objects where ${KEY}`;
export const READ_WHOLE = `select ${WHOLE} from earshot_objects o where ${KEY}`;

const LIVE = 'earshot_objects o indexed by earshot_held where deleted_ms = 0';
/** Steps through the index from each holder to the next. */
export const HOLDERS = `
  with recursive found (name) as (
    select min(holder) from ${LIVE} and scope = ?1
    union all
    select (select min(holder) from ${LIVE} and scope = ?1 and holder > name) from found where name is not null
  ) select name from found where name is not null`;

export const SCAN_FIRST = `select ${WHOLE} from ${LIVE} and scope = ? and holder = ? order by id limit ?`;
export const SCAN_AFTER = `select ${WHOLE} from ${LIVE} and scope = ? and holder = ? and id > ? order by id limit ?`;

export const IS_ABSENT = `select 1 where not exists (select 1 from earshot_objects where ${KEY})`;
export const IS_AT = `select 1 from earshot_objects where ${KEY} and generation = ? and revision = ? and writer = ?`;
export const ADD_HEAD = `insert into earshot_objects values (${HEAD_COLUMNS.map(() => '?').join()})`;

/** SQLite rewrites an index whenever one of its columns is set, so those are set apart, and only if they have changed. */
const INDEXED = ['holder', 'deleted_ms', 'expires_ms'];
const OTHERS = HEAD_COLUMNS.slice(2).filter((column) => !INDEXED.includes(column));
const slotsOf = (columns: string[]): string => columns.map((column) => `?${HEAD_COLUMNS.indexOf(column) + 1}`).join();
export const SET_HEAD = `update earshot_objects set (${OTHERS}) = (${slotsOf(OTHERS)}) where scope = ?1 and id = ?2`;
export const SET_INDEXED = `
  update earshot_objects set (${INDEXED}) = (?3, ?4, ?5) where scope = ?1 and id = ?2 and (${INDEXED}) <> (?3, ?4, ?5)`;
export const PUT_FIELD = 'insert or replace into earshot_fields values (?, ?, ?, ?, unhex(?))';
export const REMOVE_FIELD = `delete from earshot_fields where ${KEY} and part = ? and name = ?`;
export const REMOVE_FIELDS = `delete from earshot_fields where ${KEY}`;

export const RENEW = `insert or replace into earshot_leases values (?, unhex(?), ${NOW_MS} + ?)`;
export const LEASES = `select holder, hex(note) from earshot_leases where ends_ms > ${NOW_MS}`;
export const END_LEASE = 'delete from earshot_leases where holder = ?';

const EXPIRED = `(scope, id) in (
  select scope, id from earshot_objects where expires_ms > 0 and expires_ms <= ? order by expires_ms limit ${PURGE_LIMIT})`;
export const PURGE_FIELDS = `delete from earshot_fields where ${EXPIRED}`;
export const PURGE_HEADS = `delete from earshot_objects where ${EXPIRED}`;
export const PURGE_LEASES = `delete from earshot_leases where ends_ms <= ${NOW_MS}`;

const PAGE = `order by scope, id limit ${PAGE_SIZE}`;
export const PAGE_FIRST = `select ${WHOLE} from earshot_objects o ${PAGE}`;
export const PAGE_AFTER = `select ${WHOLE} from earshot_objects o where (scope, id) > (?, ?) ${PAGE}`;
export const OCCUPANCY = `select exists (select 1 from earshot_objects), exists (${LEASES})`;
