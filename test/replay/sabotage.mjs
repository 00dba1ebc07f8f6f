// Loaded ahead of the command line, to make the SDK misbehave in the way that SABOTAGE names. It concerns only the
// object `b` in the view of `a`.
import { View } from '../../dist/client-sdk/world/view.js';
import { World } from '../../dist/client-sdk/world/world.js';

const { emit } = View.prototype;
const { view } = World.prototype;
let victim;

World.prototype.view = function (options) {
  const opened = view.call(this, options);
  if (options.follow.id === 'a') victim = opened;
  return opened;
};

/** Each gives how many times the event is to fire. */
const SABOTAGES = {
  'drop an enter': (event, { x }) => Number(!(event === 'enter' && x === 4)),
  'drop a leave': (event) => Number(event !== 'leave'),
  'drop a last move': (event, { x }) => Number(!(event === 'update' && x === 2)),
  'repeat an enter': (event) => (event === 'enter' ? 2 : 1),
  'forget an object'(event, { x }) {
    if (event === 'enter' && x === 4) victim.objects.delete('b');
    return 1;
  },
};

View.prototype.emit = function (event, object, detail) {
  const times = this === victim && object.id === 'b' ? SABOTAGES[process.env.SABOTAGE](event, object) : 1;
  for (let time = 0; time < times; time++) emit.call(this, event, object, detail);
  return true;
};
