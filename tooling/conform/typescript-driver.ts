// The driver of the TypeScript SDK, as a program. It uses only the SDK's public names, and is a model for other drivers.
import { createInterface } from 'node:readline';
import { connect, type Master, type Node, type Replica, type View, type World } from '../../client-sdk/index.js';
import type { Json } from './judging.js';

/** What a handle can do, by verb. */
type Verbs = Record<string, (command: Json) => unknown>;

const handles = new Map<string | undefined, Verbs>([[undefined, { connect: connectNode }]]);

const print = (line: object): boolean => process.stdout.write(`${JSON.stringify(line)}\n`);
const fire = (on: string, event: string, fields?: object): boolean => print({ on, event, ...fields });

/** The SDK removes a key, or restores an option's default, when it is given `undefined`. */
const removing = (names: string[] = [], values?: object): Json => ({
  ...Object.fromEntries(names.map((name) => [name, undefined])),
  ...values,
});

function shown(replica: Replica): object {
  const { id, type, x, y, z, heading, props, tags, owner, boundTo, lastInput, teleports } = replica;
  return { id, type, x, y, z, heading, props, tags, owner, boundTo, private: replica.private, lastInput, teleports };
}

async function connectNode({ as, urls, token, renews, guest, user }: Json): Promise<object> {
  let latest = token;
  const node = await connect(urls, { token: renews ? () => latest : token, guest, user });
  node.on('status', (status) => fire(as, 'status', { status }));
  node.on('gap', () => fire(as, 'gap'));
  node.on('error', ({ code, message }) => fire(as, 'error', { code, message }));
  node.on('moved', (world) => {
    holdWorld(`${as}/${world.name}`, world);
    fire(as, 'moved', { world: world.name });
  });
  handles.set(as, {
    setToken(command) {
      latest = command.token;
    },
    renewToken: () => node.renewToken(),
    flush: () => node.flush(),
    close: () => node.close(),
    publish: ({ topic, attrs, data }) => node.publish(topic, attrs, data),
    subscribe: (command) => subscribe(node, command),
    state: (command) => holdState(node, command),
    watch: (command) => watch(node, command),
    join: async (command) => holdWorld(command.as, await node.join(command.world, { player: command.player })),
    match: async ({ as, pattern, timeoutMs }) => holdWorld(as, await node.match(pattern, { timeoutMs })),
  });
  return { nodeId: node.id, user: node.user };
}

async function subscribe(node: Node, { as, topic, filter }: Json): Promise<void> {
  const subscription = await node.subscribe(topic, filter, (message) => fire(as, 'message', message));
  handles.set(as, { update: (command) => subscription.update(command.filter), close: () => subscription.close() });
}

function holdState(node: Node, command: Json): Promise<void> {
  const state = node.state(command.topic, command.key, command.attrs, command.data);
  state.on('lost', (reason) => fire(command.as, 'lost', { reason }));
  handles.set(command.as, {
    set: ({ attrs, data, removeAttrs, removeData }) =>
      state.set(removing(removeAttrs, attrs), removing(removeData, data)),
    close: () => state.delete(),
  });
  return state.ready;
}

function watch(node: Node, { as, topic, filter, options = {} }: Json): Promise<void> {
  const watched = node.watch(topic, filter, options);
  let names = Object.keys(options);
  watched.on('enter', (item) => fire(as, 'enter', { item }));
  watched.on('update', (item) => fire(as, 'update', { item }));
  watched.on('leave', (item, reason) => fire(as, 'leave', { item, reason }));
  handles.set(as, {
    update(command) {
      const changes = removing(names, command.options);
      names = Object.keys(changes);
      return watched.update(command.filter, changes);
    },
    list: () => [...watched.items.values()],
    close: () => watched.close(),
  });
  return watched.ready;
}

function holdWorld(as: string, world: World): object {
  world.on('close', (reason) => fire(as, 'close', { reason }));
  world.on('replaced', () => fire(as, 'replaced'));
  world.on('refused', ({ code }) => fire(as, 'refused', { code }));
  handles.set(as, {
    view: (command) => holdView(command, world.view(command.options)),
    spawn: (command) => holdMaster(command.as, world.spawn(command.options)),
    handle: ({ type, name }) =>
      world.handle(type, name, (master, args, caller) => {
        if (args?.fail) throw Object.assign(new Error('as asked'), { code: args.fail });
        master.set({ last: args });
        return { args, caller: caller.nodeId };
      }),
    broadcast: ({ name, at, data, options }) => world.broadcast(name, at, data, options),
    call: ({ object, name, args, timeoutMs }) => world.call(object, name, args, { timeoutMs }),
    send: ({ object, name, args }) => world.send(object, name, args),
    now: () => world.now(),
    close: () => world.leave(),
  });
  return { name: world.name, engine: world.engine, precision: world.precision };
}

async function holdMaster(as: string, master: Master): Promise<object> {
  master.on('lost', (reason) => fire(as, 'lost', { reason }));
  handles.set(as, {
    move: ({ to }) => master.move(to),
    set({ props, tags, removeProps, removeTags }) {
      master.set(removing(removeProps, props));
      master.setTags(removing(removeTags, tags));
    },
    close: () => master.destroy(),
  });
  await master.ready;
  return { id: master.id };
}

function holdView({ as, options }: Json, view: View): Promise<void> {
  let names = Object.keys(options);
  const replicaOf = (id: string): Replica => {
    const replica = view.objects.get(id);
    if (!replica) throw Object.assign(new Error(`the view does not hold ${id}`), { code: 'not-found' });
    return replica;
  };
  view.on('enter', (object) => fire(as, 'enter', { object: shown(object) }));
  view.on('update', (object, changed) =>
    fire(as, 'update', { object: shown(object), changed: { ...changed, keys: changed.keys } }),
  );
  view.on('leave', (object, reason) => fire(as, 'leave', { object: shown(object), reason }));
  view.on('broadcast', (broadcast) => fire(as, 'broadcast', broadcast));
  handles.set(as, {
    update(command) {
      const changes = removing(names, command.options);
      names = Object.keys(changes);
      return view.update(changes);
    },
    list: () => Array.from(view.objects.values(), shown),
    call: ({ object, name, args, timeoutMs }) => replicaOf(object).call(name, args, { timeoutMs }),
    send: ({ object, name, args }) => replicaOf(object).send(name, args),
    smooth: ({ object, delayMs }) => replicaOf(object).smooth({ delayMs }),
    predict: (command) => predict(replicaOf(command.object), command),
    close: () => view.close(),
  });
  return view.ready;
}

function predict(replica: Replica, { as, name, stepMs }: Json): void {
  const prediction = replica.predict(name, ({ x, y }, { dx, dy }) => ({ x: x + dx, y: y + dy }), { stepMs });
  handles.set(as, {
    send({ args }) {
      prediction.send(args);
      return prediction.pose();
    },
    pose: () => prediction.pose(),
  });
}

async function run(command: Json): Promise<void> {
  const { id } = command;
  try {
    const verb = handles.get(command.on)?.[command.do];
    if (!verb) throw new Error(`${command.on} cannot ${command.do}`);
    print({ id, ok: (await verb(command)) ?? null });
  } catch (error) {
    const { code, message } = error as Json;
    print({ id, error: { code, message } });
  }
}

print({ driver: 1, name: 'earshot-typescript', engines: ['cached', 'area', 'tile', 'object'] });
createInterface(process.stdin)
  .on('line', (line) => void run(JSON.parse(line)))
  .on('close', () => process.exit());
