// An engine of fixed zones with portals between them.
//
// Each master labels itself with the zone that it stands in. A view subscribes to the labels of the zones that it can look
// into, is sent whole objects, and works out by itself which of them to show. So brokers do no line of sight, nobody asks a
// master for props, and on open ground a view that follows an object sends nothing until that crosses into another zone.
import {
  attrField,
  defineEngine,
  type MasterCopy,
  type ObjectInit,
  type Observer,
  objectLimits,
  type ViewHandle,
  type ViewSpec,
  type WorldContext,
  worldTopic,
} from 'earshot/plugins';
import { DEFAULT_SIDE_QUANTA, ZONE, ZoneGrid } from './zone-grid.js';
import { ZoneView } from './zone-view.js';

function spawn({ pubsub, world }: WorldContext, grid: ZoneGrid, object: ObjectInit): MasterCopy {
  const limits = objectLimits(pubsub.limits);
  let label = grid.labelAt({ x: object.pose[0], y: object.pose[1] });
  const state = pubsub.hold({
    ...object,
    topic: worldTopic('objects', world),
    fields: [...object.fields, attrField(ZONE, label)],
    // The label is not to use up one of the game's tags.
    limits: { ...limits, maxAttrs: limits.maxAttrs + 1 },
  });
  return {
    key: state.key,
    serial: state.serial,
    setPose(x, y, heading, z) {
      const next = grid.labelAt({ x, y });
      if (next !== label) state.setFields([attrField(ZONE, next)]);
      label = next;
      state.setPose(x, y, heading, z);
    },
    setFields: (fields) => state.setFields(fields),
    // These go along in a transfer, and the next owner adds a label of its own.
    allFields: () => state.allFields().filter(({ name, isData }) => isData || name !== ZONE),
    setTransferTokens: (tokens, done) => state.setTransferTokens(tokens, done),
    delete: (hasSuccessor) => state.delete(hasSuccessor),
  };
}

/** A host's halo has a centre at each of its masters, and the broker has a kind of watch for just that. */
function watchHalo<H>({ pubsub, world }: WorldContext, { range }: ViewSpec, observer: Observer<H>): ViewHandle {
  const everything = { topic: worldTopic('objects', world), filter: [] };
  const watch = pubsub.watch({ ...everything, halo: range }, observer);
  return {
    update: (next) => watch.update({ ...everything, halo: next.range }),
    inForce: () => watch.inForce(),
    close: () => watch.close(),
  };
}

export default defineEngine({
  name: 'zones',
  traits: {
    viewsDecidedBy: 'node',
    propsKeptBy: 'broker',
    // A view's reach is rounded up to whole zones, and counted from the far border of the zone that it is in.
    tiles: { defaultSideQuanta: DEFAULT_SIDE_QUANTA, beyondView: 1.5 },
  },
  create(context) {
    const grid = new ZoneGrid(context);
    return {
      spawn: (object) => spawn(context, grid, object),
      view: (spec, observer) =>
        spec.isHalo ? watchHalo(context, spec, observer) : new ZoneView(context, grid, spec, observer),
    };
  },
});
