// The SQL of the PostgreSQL store. Each call is one statement, and so one transaction, which the server finishes without
// hearing from the client again: a game server that freezes holds no lock.
import { PURGE_LIMIT } from '../rules.js';
import { FORMAT, HEAD_COLUMNS } from '../sql/rows.js';

/**
 * Under repeatable read, a statement that meets a row newer than its snapshot fails, and is run again. The planner is
 * held to the indexes, since a plan that suited the tables when they were empty would be kept as they grow.
 */
export const SET_UP_SESSION = `
  set default_transaction_isolation = 'repeatable read';
  set statement_timeout = 3500; set idle_in_transaction_session_timeout = 30000;
  set extra_float_digits = 3; set jit = off; set plan_cache_mode = force_generic_plan;
  set enable_seqscan = off; set enable_bitmapscan = off; set enable_hashjoin = off; set enable_mergejoin = off;
  select set_config('synchronous_commit', 'on', false) where current_setting('synchronous_commit') = 'off'`;

/**
 * An index entry holds under 3 kB, so the indexes are on the SHA-256 of texts. `held_key` is 16 bytes of the scope's, 16 of
 * the holder's, and `key`: as one column, it leaves the planner no other index to scan by. Room in each page lets a head
 * change with no change to an index.
 */
export const CREATE = `
  create table earshot_store (format integer not null, id text not null);
  insert into earshot_store values (${FORMAT}, replace(gen_random_uuid()::text, '-', ''));
  create table earshot_objects (
    key bytea primary key, held_key bytea not null,
    scope text not null, id text not null,
    generation bigint not null, revision bigint not null, writer text not null,
    world text not null, lineage text not null, holder text not null,
    born_ms float8 not null, deleted_ms float8 not null, expires_ms float8 not null,
    version float8 not null, type text not null,
    x float8 not null, y float8 not null, z float8, heading float8 not null, pinned boolean not null
  ) with (fillfactor = 50);
  create index earshot_held on earshot_objects (held_key) where deleted_ms = 0;
  create index earshot_expiring on earshot_objects (expires_ms) where expires_ms > 0;
  create table earshot_fields (
    key bytea, part text, name_key bytea, name text not null, value bytea not null,
    primary key (key, part, name_key)
  ) with (fillfactor = 80);
  create table earshot_leases (
    holder_key bytea primary key, holder text not null, note bytea not null, ends timestamptz not null
  )`;

export const SURVEY = `select to_regclass('earshot_store') is not null, current_setting('server_encoding')`;

const hash = (text: string): string => `sha256(convert_to(${text}, 'UTF8'))`;
const keyOf = (scope: string, id: string): string => hash(`length(${scope}) || ':' || ${scope} || ${id}`);
const half = (text: string): string => `substr(${hash(text)}, 1, 16)`;
/** Above every `held_key` that begins with `prefix`. */
const past = (prefix: string): string => `${prefix} || decode(repeat('ff', 49), 'hex')`;
/** The limit keeps this a look-up by key, whatever the table's statistics are. */
const lookUp = (key: string): string =>
  `left join lateral (select * from earshot_objects where key = ${key} limit 1) o on true`;

const HEAD = HEAD_COLUMNS.map((column) => `o.${column}`).join(', ');
const WHOLE = `${HEAD}, (
  select json_agg(json_build_array(part, name, encode(value, 'hex')))::text from earshot_fields f where f.key = o.key)`;

/** $1 is `[[scope, id], ...]`. */
const read = (columns: string): string => `
  select ${columns} from jsonb_array_elements($1::jsonb) with ordinality as asked (k, position)
  ${lookUp(keyOf('(k->>0)', '(k->>1)'))} order by position`;
export const READ_HEADS = read(HEAD);
export const READ_WHOLE = read(WHOLE);

const SCOPE = half('$1::text');
const HELD = `${SCOPE} || ${half('$2::text')}`;
const liveBetween = (low: string, prefix: string): string =>
  `earshot_objects o where deleted_ms = 0 and held_key > ${low} and held_key < ${past(prefix)} order by held_key`;

/** Steps through the index from each holder to the next. */
export const HOLDERS = `
  with recursive found as (
    (select held_key, holder from ${liveBetween(SCOPE, SCOPE)} limit 1)
    union all
    select next.* from found, lateral (
      select held_key, holder from ${liveBetween(past('substr(found.held_key, 1, 32)'), SCOPE)} limit 1) next
  ) select holder from found`;

export const SCAN = `
  select ${WHOLE} from ${liveBetween(`${HELD} || coalesce(${keyOf('$1::text', '$3::text')}, '')`, HELD)} limit $4`;

const TYPES: Record<string, string> = {
  ...Object.fromEntries(
    ['born_ms', 'deleted_ms', 'expires_ms', 'version', 'x', 'y', 'z', 'heading'].map((name) => [name, 'float8']),
  ),
  generation: 'bigint',
  revision: 'bigint',
  pinned: 'boolean',
};
const CHANGING = ['held_key', ...HEAD_COLUMNS.slice(2)];

/**
 * $1 has a list for each write: the head's columns, then from 18 on its group, the expected generation, revision and
 * writer or nulls, whether it is whole, whether it may remove fields, and its fields as `{ "part.name": hex }`.
 * Heads are locked in the order of their keys, and fields only after all heads, so two of these cannot deadlock.
 * Returns whether the session is as it was set up, and the groups that were not made.
 */
export const WRITE = `
  with asked as materialized (
    select ${keyOf('(w->>0)', '(w->>1)')} as key, (w->>18)::integer as grp, w from jsonb_array_elements($1::jsonb) w
  ), judged as materialized (
    select asked.*, bool_and(
      (o.generation, o.revision, o.writer) is not distinct from ((w->>19)::bigint, (w->>20)::bigint, w->>21)
    ) over (partition by grp) as is_made
    from asked ${lookUp('asked.key')}
  ), session as (
    select current_setting('transaction_isolation') = 'repeatable read' as is_sound
  ), heads as (
    insert into earshot_objects
    select key, ${half('w->>0')} || ${half('w->>7')} || key,
      ${HEAD_COLUMNS.map((column, i) => `(w->>${i})::${TYPES[column] ?? 'text'}`).join(', ')}
    from judged where is_made and (select is_sound from session) order by key
    on conflict (key) do update set ${CHANGING.map((column) => `${column} = excluded.${column}`).join(', ')}
    returning 1
  ), made as (
    select key, (w->>22)::boolean as is_whole, (w->>23)::boolean as removes, w->24 as fields
    from judged where is_made and (select count(*) from heads) > 0
  ), removed as (
    delete from earshot_fields where ctid = any (array(
      select f.ctid from made, lateral (select ctid, part, name from earshot_fields where key = made.key offset 0) f
      where removes and coalesce(fields->>(f.part || '.' || f.name), case when is_whole then '' end) = ''))
  ), put as (
    insert into earshot_fields
    select made.key, split_part(path, '.', 1), ${hash('name')}, name, decode(hex, 'hex')
    from made, jsonb_each_text(fields) as field (path, hex), substr(path, strpos(path, '.') + 1) as name
    where hex <> ''
    on conflict (key, part, name_key) do update set value = excluded.value
  )
  select (select is_sound from session), array(select distinct grp from judged where not is_made)`;

export const RENEW = `
  with renewed as (
    insert into earshot_leases
    values (${hash('$1::text')}, $1, decode($2, 'hex'), now() + $3::float8 * interval '1 millisecond')
    on conflict (holder_key) do update set note = excluded.note, ends = excluded.ends
    returning *
  )
  select holder, encode(note, 'hex')
  from (table renewed union all select * from earshot_leases where holder <> $1) leases where ends > now()`;

/** It waits for no head, so it is part of no deadlock. */
export const PURGE = `
  with heads as (
    delete from earshot_objects where key = any (array(
      select key from earshot_objects where expires_ms > 0 and expires_ms <= $1
      limit ${PURGE_LIMIT} for update skip locked))
    returning key
  ), fields as (
    delete from earshot_fields where key = any (array(select key from heads))
  )
  delete from earshot_leases where holder_key = any (array(
    select holder_key from earshot_leases where ends <= now() for update skip locked))`;

export const BEGIN_SNAPSHOT = `
  begin isolation level repeatable read, read only;
  set local statement_timeout = 0; set local idle_in_transaction_session_timeout = 0;
  declare snapshot no scroll cursor for select ${WHOLE} from earshot_objects o order by scope collate "C", id collate "C"`;

export const BEGIN_REPLACE = `
  begin isolation level repeatable read;
  lock earshot_objects, earshot_leases in exclusive mode;
  set local statement_timeout = 0`;

export const OCCUPANCY = `
  select exists (select from earshot_objects), exists (select from earshot_leases where ends > clock_timestamp())`;
