// Loaded ahead of the TypeScript driver, it plants the fault that the last argument names in the built SDK.
import { ReconnectingConnection } from '../../dist/client-sdk/connection/reconnecting-connection.js';
import { Node } from '../../dist/client-sdk/node.js';
import { Client } from '../../dist/client-sdk/pubsub/client.js';
import { Mirror } from '../../dist/client-sdk/pubsub/mirror.js';
import { Sender } from '../../dist/client-sdk/pubsub/sender.js';
import { ReceivedState } from '../../dist/client-sdk/pubsub/slot-table.js';
import { Watcher } from '../../dist/client-sdk/pubsub/watcher.js';
import { HeldReplica } from '../../dist/client-sdk/world/replica.js';
import { World } from '../../dist/client-sdk/world/world.js';
import { BUILT_IN_CODE } from '../../dist/engines/built-in-code.js';
import { isPatch } from '../../dist/protocol/pubsub/fields.js';
import { Predictor } from '../../dist/protocol/pubsub/steps.js';

/** `replacement` is given the method as it was, bound to its object, and then its arguments. */
function replace({ prototype }, name, replacement) {
  const original = prototype[name];
  prototype[name] = function (...args) {
    return replacement.call(this, original.bind(this), ...args);
  };
}

let count = 0;

const FAULTS = {
  'a lost leave': () => replace(Mirror, 'markLeaving', (mark, ...args) => count++ === 0 || mark(...args)),
  'a doubled enter': () =>
    replace(World, 'view', (open, options) => {
      const view = open(options);
      return view.once('enter', (object) => view.emit('enter', object));
    }),
  'a doubled event': () =>
    replace(Client, 'subscribe', (subscribe, topic, filter, listener, owner) =>
      subscribe(topic, filter, (event) => [listener(event), ++count === 5 && listener(event)], owner),
    ),
  'events that are not sent again': () =>
    replace(Sender, 'announce', function (announce, _, filters) {
      announce(this.events.next - 1, filters);
    }),
  'objects that leave at each reconnect': () => replace(Watcher, 'continues', () => false),
  'no prediction of steps': () =>
    replace(Predictor, 'predict', (predict, slot) => predict(slot).fill(0, 4 * slot, 4 * slot + 2)),
  'steps that are not scaled': () => replace(Predictor, 'scale', () => {}),
  'patches that are dropped': () =>
    replace(ReceivedState, 'apply', (apply, change, report) =>
      apply({ ...change, fields: change.fields.filter((field) => !isPatch(field)) }, report),
    ),
  'no gap': () => replace(Node, 'emit', (emit, name, ...args) => name === 'gap' || emit(name, ...args)),
  'an option that is ignored': () => replace(World, 'view', (open, { fovDegrees: _, ...options }) => open(options)),
  'only cached': () => {
    for (const engine of ['area', 'tile', 'object']) BUILT_IN_CODE.delete(engine);
    FAULTS['more engines than it says']();
  },
  'more engines than it says': () => {
    const write = process.stdout.write.bind(process.stdout);
    process.stdout.write = (line) => write(line.replace(/"engines":.*]/, '"engines":["cached"]'));
  },
  'no smoothing': () =>
    replace(HeldReplica, 'smooth', function () {
      return { x: this.x, y: this.y, heading: this.heading };
    }),
  'a new token that is not fetched': () =>
    replace(ReconnectingConnection, 'fetchToken', async (fetch) => count++ === 0 && fetch()),
};

FAULTS[process.argv.at(-1)]();
