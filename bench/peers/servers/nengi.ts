// nengi 2 over `ws`, with two tunings: its channel asks the grid instead of testing every entity for every user, and x and
// y share one property, since nengi spends five bytes and one pass on each property that changes.
import { STEP_MS } from '../../../tooling/bots/load.js';
import { everyTick, integersOf, poseOf, VIEW, webSocketServer } from '../common.js';
import { InterestGrid } from '../grid.js';
import { type Foreign, loadPeer } from '../install.js';
import { LightWebSocket } from '../light-socket.js';
import type { BenchClient, BenchEntry, ClientObserver, PlayerStart } from '../server-adapter.js';

const { default: nengi } = await loadPeer('nengi');
const { BufferReader, BufferWriter } = (await loadPeer('nengi-buffers')).default;
const { AABB2D, Binary, ChannelAABB2D, Context, Instance, NetworkEvent, User, defineSchema } = nengi;
const [PLAYER, MOVE] = [1, 2];

function newContext(): Foreign {
  const context = new Context();
  context.register(PLAYER, defineSchema({ id: Binary.UInt16, xy: Binary.Int32, h: Binary.UInt8 }));
  context.register(MOVE, defineSchema({ x: Binary.UInt16, y: Binary.UInt16, h: Binary.UInt8 }));
  return context;
}

export function serve(entry: BenchEntry, port: number): void {
  const instance = new Instance(newContext());
  const [channel, grid, nids] = [
    new ChannelAABB2D(instance.localState),
    new InterestGrid(entry),
    new Int32Array(entry.players),
  ];
  instance.registerChannel(channel);
  instance.onConnect = async (handshake: unknown) => handshake;
  // The spelling is nengi's.
  channel.getVisibileEntities = (userId: number): number[] => {
    const visible = new Array(grid.query(instance.users.get(userId).player.id));
    for (let at = 0; at < visible.length; at++) visible[at] = nids[grid.found[at]];
    return visible;
  };
  const transport = {
    send: (user: Foreign, buffer: Buffer) => user.socket.send(buffer),
    createBufferWriter: (size: number) => BufferWriter.create(size),
    createBufferReader: (buffer: Buffer) => new BufferReader(buffer),
  };
  webSocketServer(port).on('connection', (webSocket) => {
    const user = new User(webSocket, transport);
    // nengi starts it at -1, on which its own writer throws.
    user.lastReceivedClientTick = 0;
    instance.network.onOpen(user);
    webSocket.on('message', (bytes) => instance.network.onMessage(user, bytes));
    webSocket.on('close', () => instance.network.onClose(user)).on('error', () => {});
  });
  function move({ player, box }: Foreign, { x, y, h }: Foreign): void {
    player.x = box.x = x;
    player.y = box.y = y;
    player.xy = x | (y << 16);
    player.h = h;
    grid.move(player.id, x, y);
  }
  everyTick(() => {
    while (!instance.queue.isEmpty()) {
      const { type, user, command, payload } = instance.queue.next();
      if (type === NetworkEvent.Command) move(user, command);
      else if (type === NetworkEvent.UserConnected) {
        user.player = channel.addEntity({ nid: 0, ntype: PLAYER, id: payload.id, x: 0, y: 0, xy: 0, h: 0 });
        user.box = new AABB2D(0, 0, VIEW, VIEW);
        nids[payload.id] = user.player.nid;
        channel.subscribe(user, user.box);
        move(user, payload);
      }
    }
    grid.rebuild();
    instance.step();
  });
}

function read(network: Foreign, snapshot: Buffer, witness: ClientObserver): void {
  network.readSnapshot(new BufferReader(snapshot));
  const { createEntities, updateEntities, deleteEntities } = network.snapshots.pop();
  const touched = new Set<Foreign>(createEntities);
  for (const { nid, prop, value } of updateEntities) {
    const entity = network.entities.get(nid);
    entity[prop] = value;
    touched.add(entity);
  }
  for (const { id, xy, h } of touched) witness.see(id, poseOf(xy & 0xffff, xy >>> 16, h));
  for (const nid of deleteEntities) witness.lose(network.entities.get(nid).id);
}

export async function connect(
  _entry: BenchEntry,
  port: number,
  { id, pose, witness }: PlayerStart,
): Promise<BenchClient> {
  const { network } = new nengi.Client(newContext(), class {}, 1000 / STEP_MS);
  const client = await LightWebSocket.open(port);
  // The first frame answers the handshake.
  client.onFrame = () => {
    client.onFrame = witness && ((snapshot) => read(network, snapshot, witness));
  };
  // nengi leaves the last byte unwritten.
  client.send(network.createHandshakeBuffer({ id, ...integersOf(pose) }, BufferWriter).subarray(0, -1));
  return {
    socket: client.socket,
    move(to) {
      network.addCommand({ ntype: MOVE, nid: 0, ...integersOf(to) });
      client.send(network.createOutboundBuffer(BufferWriter));
    },
  };
}
