// Reads GPX 1.0 and 1.1.
import { parseXml, XmlElement, XmlError } from '@rgrove/parse-xml';
import { show } from '../../base/errors.js';
import { problemOfPosition } from '../../base/globe/geojson.js';
import { counted } from '../../tooling/table.js';
import { TraceFault } from './fault.js';
import { distinctNames, type Fix, type Recording } from './fixes.js';
import { ONLY_ID } from './types.js';

/** The points of one object. */
interface Path {
  readonly name: string;
  readonly points: readonly XmlElement[];
}

const DECIMAL = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;

const nameOf = ({ name }: XmlElement): string => name.slice(name.indexOf(':') + 1).toLowerCase();
const childrenOf = (parent: XmlElement, name: string): XmlElement[] =>
  parent.children.filter((node): node is XmlElement => node instanceof XmlElement && nameOf(node) === name);
const textOf = (parent: XmlElement, name: string): string => childrenOf(parent, name)[0]?.text.trim() ?? '';
const isTimed = ({ points }: Path): boolean => points.some((point) => textOf(point, 'time') !== '');

export function readGpx(text: string): Recording {
  // XML allows nothing before its declaration, but files that were pasted often have an empty line there.
  const skipped = text.length - text.trimStart().length;
  const lineAt = (offset: number): number => text.slice(0, skipped + offset).split(/\r{0,2}\n|\r/).length;
  const root = rootOf(text.slice(skipped), lineAt);
  if (nameOf(root) !== 'gpx') {
    const kind = `the file is XML with the root ${show(root.name)}`;
    throw new TraceFault(
      `${kind}, not GPX; convert it to GPX or GeoJSON, or save it as text with one row per position`,
    );
  }
  const pathsOf = (tag: string, kind: string, pointsOf: (element: XmlElement) => XmlElement[]): Path[] =>
    childrenOf(root, tag)
      .map((element, at) => ({ name: textOf(element, 'name') || `${kind} ${at + 1}`, points: pointsOf(element) }))
      .filter(({ points }) => points.length > 0);
  const waypoints = childrenOf(root, 'wpt');
  const kinds = {
    track: pathsOf('trk', 'track', (track) => childrenOf(track, 'trkseg').flatMap((part) => childrenOf(part, 'trkpt'))),
    route: pathsOf('rte', 'route', (route) => childrenOf(route, 'rtept')),
    waypoint: waypoints.length > 0 ? [{ name: ONLY_ID, points: waypoints }] : [],
  };
  const [kind, all] = Object.entries(kinds).find(([, paths]) => paths.length > 0) ?? [];
  if (!all) throw new TraceFault('the GPX file has no track point, route point or waypoint');
  // A track with no times beside those that have them is a plan, and not a recording.
  const paths = all.some(isTimed) ? all.filter(isTimed) : all;
  const count = (name: string, some: readonly Path[]): string =>
    counted(name === 'waypoint' ? waypoints.length : some.length, name);
  const passedOver = Object.entries(kinds).flatMap(([name, some]) => {
    const rest = some.filter((path) => !paths.includes(path));
    return rest.length === 0 ? [] : `${count(name, rest)}${name === kind ? ' with no times' : ''} passed over`;
  });
  const distinct = distinctNames();
  const fixes = paths.flatMap(({ name, points }) => {
    const id = distinct(name);
    return points.map((point, at) =>
      fixOf(point, id, (problem) => new TraceFault(`point ${at + 1} of ${show(id)}: ${problem}`, lineAt(point.start))),
    );
  });
  return { fixes, notes: [`GPX with ${count(kind as string, paths)}`, ...passedOver] };
}

function rootOf(text: string, lineAt: (offset: number) => number): XmlElement {
  try {
    return parseXml(text, { includeOffsets: true, ignoreUndefinedEntities: true }).root as XmlElement;
  } catch (error) {
    if (!(error instanceof XmlError)) throw new TraceFault('the XML is nested too deeply');
    throw new TraceFault(`the file is not valid XML: ${error.message.split(' (line')[0]}`, lineAt(error.pos));
  }
}

function fixOf(point: XmlElement, id: string, error: Fix['error']): Fix {
  const [lon, lat] = ['lon', 'lat'].map((name) => {
    const value = point.attributes[name]?.trim();
    if (value === undefined) throw error(`it has no attribute ${name}`);
    if (!DECIMAL.test(value)) throw error(`${name} is ${show(value)}; expected degrees with a decimal point`);
    return Number(value);
  });
  const problem = problemOfPosition(lon, lat);
  if (problem) throw error(problem);
  return { id, lon, lat, time: textOf(point, 'time'), error };
}
