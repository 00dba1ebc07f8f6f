// What the names in a trace's header say about its columns' roles and units.
import type { ColumnRole } from './types.js';

const SUBJECT =
  'player|pers|person|ped|pedestrian|agent|object|obj|entity|track|trajectory|node|user|vehicle|device|actor|avatar|character|unit|bot|particle|tag';
const PLACE = 'pos|position|coord|coordinate|loc|location|world|center|centre';
const axis = (letter: string): RegExp => new RegExp(`^((${PLACE}|p)${letter}|${letter}(${PLACE}))$`);

const FRAME = /^(frame|tick|step|timestep|fr)s?(id|no|nr|num|number|idx|index)?$/;
const TIME = /^(t|ts|(game|sim|elapsed|unix|epoch|utc)?time(stamp)?|datetime|elapsed|epoch|seconds?|secs?|ms|millis)$/;

/** For each role, patterns of normalised names, the most telling first. */
const NAMES: Record<ColumnRole, RegExp[]> = {
  frame: [FRAME, TIME, /^date$/],
  id: [
    new RegExp(`^((${SUBJECT})?(id|uuid|guid)|pid|uid)$`),
    new RegExp(`^(${SUBJECT})$`),
    new RegExp(`^(name|(${SUBJECT})(name|no|nr|num|number))$`),
    /^(imei|mmsi|icao24|callsign|plate|(van|car|taxi|bus|truck|courier|driver|tracker|asset)(id)?)$/,
  ],
  x: [/^x$/, axis('x'), /^(lon|lng|long|longitude|east|easting)$/],
  y: [/^y$/, axis('y'), /^(lat|latitude|north|northing)$/],
};
const Z = new RegExp(`^z$|${axis('z').source}`);
/** What a satellite receiver says of each fix. */
const OF_A_FIX =
  '(num|n|no)?(sats?|satellites?)(count|used|inuse|inview)?|[hvp]dop|acc|accuracy|ele|elevation|course|bearing|batt|battery|fix|fixtype|provider|rssi';
const NO_ROLE = new RegExp(
  `^((v|d|a|vel|velocity)[xyz]|speed|heading|angle|yaw|height|alt|altitude|team|type|health|hp|${OF_A_FIX})$`,
);
const UNIT =
  /^(s|secs?|seconds|ms|msec|millis|milliseconds|us|ns|min|minutes|m|cm|mm|km|px|ft|deg|degrees|met(er|re)s)$/;

function wordsOf(name: string): string[] {
  const spaced = name.replace(/([a-z])([A-Z])/g, '$1 $2').replace(/[µμ]/g, 'u');
  return spaced.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

/** `Pos_X (m)`, `posX` and `pos x/m` all become `posx`. */
function normalise(name: string): string {
  const words = wordsOf(name.replace(/(?<=.)[[(].*/, ''));
  if (words.length > 1 && UNIT.test(words[words.length - 1])) words.pop();
  return words.join('');
}

/** How well a name fits a role: 0 is best, and -1 is not at all. */
export function rankOf(name: string, role: ColumnRole): number {
  const plain = normalise(name);
  return NAMES[role].findIndex((pattern) => pattern.test(plain));
}

export function roleOf(name: string): ColumnRole | undefined {
  return (Object.keys(NAMES) as ColumnRole[]).find((role) => rankOf(name, role) >= 0);
}

export const namesFrames = (name: string): boolean => FRAME.test(normalise(name));
export const namesTime = (name: string): boolean => TIME.test(normalise(name));
export const namesDate = (name: string): boolean => normalise(name) === 'date';
export const namesZ = (name: string): boolean => Z.test(normalise(name));

/** Whether the header says that a column holds something other than frame, id, x or y. */
export const namesNoRole = (name: string): boolean => namesZ(name) || NO_ROLE.test(normalise(name));

/** Whether a field belongs in a row of units or a rule under the header. */
export const isUnitOrRule = (field: string): boolean => wordsOf(field).every((word) => UNIT.test(word));

/** How many of a time column's units make a second, if its name gives a unit. */
export function unitsPerSecond(name: string): number | undefined {
  const unit = wordsOf(name).at(-1) ?? '';
  if (/^(s|secs?|seconds?)$/.test(unit)) return 1;
  if (/^(ms|msec|millis|milliseconds)$/.test(unit)) return 1e3;
  if (/^(us|microseconds)$/.test(unit)) return 1e6;
  if (/^(ns|nanoseconds)$/.test(unit)) return 1e9;
  return /^(min|minutes)$/.test(unit) ? 1 / 60 : undefined;
}
