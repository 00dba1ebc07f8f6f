// Checks the `fences` option, and loads each entry's zones.
import { invalid } from '../../base/arguments.js';
import { show } from '../../base/errors.js';
import type { Limits } from '../../protocol/limits.js';
import { isEngineTopic } from '../../protocol/pubsub/events.js';
import { type BackboneSettings, backboneSettings, withOwnClientId } from '../../transports/backbone-settings.js';
import { SYNTAXES } from '../../transports/subjects.js';
import type { FenceOptions, ForwardOptions } from '../config/options.js';
import { digest } from '../digest.js';
import type { Complain } from '../ingest/subject-pattern.js';
import { type SubjectOf, subjectTemplate } from './alert-subject.js';
import { Zones } from './zones.js';
import { readZones } from './zones-file.js';

export interface ForwardRule {
  readonly server: BackboneSettings;
  readonly subjectOf: SubjectOf;
  readonly maxQueued: number;
}

/** One entry of `fences`, checked. */
export interface GeofenceRule {
  /** The same at every broker that has the fence, also while its zones are being changed. */
  readonly id: string;
  readonly topic: string;
  readonly axes: readonly string[];
  readonly zones: Zones;
  /** Where the zones were read from, if that is a file. */
  readonly file: string | undefined;
  readonly publish: string | undefined;
  readonly forward: ForwardRule | undefined;
  readonly warnings: readonly string[];
}

type GivenForward = Omit<ForwardOptions, 'url'> & { readonly url?: unknown; readonly maxQueued: number };
type Given = Omit<FenceOptions, 'axes' | 'forward'> & {
  readonly axes: readonly string[];
  readonly marginMetres: number;
  readonly forward?: GivenForward;
};

function forwardFrom(given: GivenForward, complain: Complain): ForwardRule {
  const server = backboneSettings(given.url, { ...given }, (key, problem) =>
    complain(`forward.${key && key !== 'urls' ? key : 'url'}`, problem),
  );
  const refuse = (problem: string): Error => complain('forward.subject', problem);
  return {
    server,
    subjectOf: subjectTemplate(given.subject, SYNTAXES[server.kind], refuse),
    maxQueued: given.maxQueued,
  };
}

function check({ topic, publish, forward, axes }: Given, limits: Limits, complain: Complain): void {
  if (publish === undefined && !forward) throw complain('publish', 'give it or forward, or the alerts go nowhere');
  if (axes[0] === axes[1]) throw complain('axes', 'expected two different names');
  if (/^lat/i.test(axes[0])) throw complain('axes', 'longitude comes first, as in ["lon", "lat"]');
  for (const [key, name] of Object.entries({ topic, publish })) {
    if (name === undefined) continue;
    if (isEngineTopic(name)) throw complain(key, `${show(name)} begins with "$", which is kept for the engines`);
    if (name.length > limits.maxTextLength) throw complain(key, 'past limits.maxTextLength');
  }
}

/** `servers` are those to which the broker has other connections. */
export function geofencesFrom(
  given: readonly Given[],
  limits: Limits,
  servers: readonly (BackboneSettings | undefined)[],
  ingest: readonly { readonly topic: string; readonly attrs: readonly { readonly name: string }[] }[],
): GeofenceRule[] {
  const [earlier, outlets] = [[...servers], [] as string[]];
  return given.map((each, at) => {
    const { topic, axes, publish } = each;
    const complain: Complain = (key, problem) => invalid(`fences.${at}.${key}`, problem, 'invalid-config');
    check(each, limits, complain);
    let forward = each.forward && forwardFrom(each.forward, complain);
    forward &&= { ...forward, server: withOwnClientId(forward.server, `fence${at}`, earlier) };
    earlier.push(forward?.server);
    const { parts, warnings } = readZones(each.zones, `fences.${at}.zones`, each.nameProperty, limits);
    const blind = ingest.flatMap((rule, index) =>
      rule.topic === topic && !axes.every((axis) => rule.attrs.some(({ name }) => name === axis))
        ? `fences.${at}: the devices of ingest.${index} are not judged, since its attrs lack ${axes.join(' or ')}; set axes`
        : [],
    );
    const outlet = JSON.stringify([topic, publish, each.forward?.subject]);
    const id = digest(`${outlet}${outlets.filter((other) => other === outlet).length}`);
    outlets.push(outlet);
    const file = typeof each.zones === 'string' ? each.zones : undefined;
    const zones = new Zones(parts, each.marginMetres);
    return { id, topic, axes, zones, file, publish, forward, warnings: [...warnings, ...blind] };
  });
}
