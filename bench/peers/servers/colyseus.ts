// One room, with a StateView for each client that is brought in step with the grid before each patch. Fields are 16- and
// 8-bit integers, which is what `t.quantized()` puts on the wire, without its conversions.
import { STEP_MS } from '../../../tooling/bots/load.js';
import { HOST, integersOf, packMove, poseOf } from '../common.js';
import { InterestGrid } from '../grid.js';
import { type Foreign, loadPeer } from '../install.js';
import type { BenchClient, BenchEntry, PlayerStart } from '../server-adapter.js';

export async function serve(entry: BenchEntry, port: number): Promise<void> {
  const { Room, Server } = await loadPeer('@colyseus/core');
  const { Encoder, StateView, schema, t } = await loadPeer('@colyseus/schema');
  const { WebSocketTransport } = await loadPeer('@colyseus/ws-transport');
  const { players: count, hasViewsOff, hasProps } = entry;
  Encoder.BUFFER_SIZE = 2 << 20;
  const Player = schema({ x: t.uint16(), y: t.uint16(), h: t.uint8(), ...(hasProps && { hp: t.uint8() }) }, 'Player');
  const State = schema({ players: hasViewsOff ? t.map(Player) : t.map(Player).view() }, 'State');
  const [grid, players, marks] = [new InterestGrid(entry), new Array(count).fill(null), new Int32Array(count)];
  let stamp = 0;

  function move(id: number, x: number, y: number, h: number, hp: number | undefined): void {
    const player = players[id];
    player.x = x;
    player.y = y;
    player.h = h;
    if (hp !== undefined) player.hp = hp;
    grid.move(id, x, y);
  }

  /** `add` and `remove` are called only for those who came or went. */
  function refresh(view: Foreign, me: { id: number; seen: Int32Array; count: number }): void {
    const now = grid.query(me.id);
    const { found } = grid;
    const { seen } = me;
    const was = ++stamp;
    const is = ++stamp;
    for (let at = 0; at < me.count; at++) marks[seen[at]] = was;
    for (let at = 0; at < now; at++) {
      if (marks[found[at]] !== was) view.add(players[found[at]]);
      marks[found[at]] = is;
    }
    for (let at = 0; at < me.count; at++) if (marks[seen[at]] === was) view.remove(players[seen[at]]);
    for (let at = 0; at < now; at++) seen[at] = found[at];
    me.count = now;
  }

  class World extends Room {
    state = new State();
    patchRate = STEP_MS;

    onCreate(): void {
      this.onMessageBytes(0, ({ userData }: Foreign, b: Uint8Array) =>
        move(userData.id, b[0] | (b[1] << 8), b[2] | (b[3] << 8), b[4], b.length > 5 ? b[5] : undefined),
      );
    }

    onJoin(client: Foreign, { id, x, y, h, hp }: Foreign): void {
      client.userData = { id, seen: new Int32Array(count), count: 0 };
      players[id] = new Player();
      move(id, x, y, h, hp);
      this.state.players.set(String(id), players[id]);
      if (!hasViewsOff) client.view = new StateView();
    }

    onBeforePatch(): void {
      if (hasViewsOff) return;
      grid.rebuild();
      for (const { view, userData } of this.clients) if (view) refresh(view, userData);
    }
  }

  const transport = new WebSocketTransport({ pingInterval: 0 });
  const server = new Server({ transport, greet: false, gracefullyShutdown: false });
  server.define('world', World);
  await server.listen(port, HOST);
}

export async function connect(
  _entry: BenchEntry,
  port: number,
  { id, pose, hp, witness }: PlayerStart,
): Promise<BenchClient> {
  const sdk = await loadPeer('@colyseus/sdk');
  const room = await new sdk.Client(`http://${HOST}:${port}`).joinOrCreate('world', { id, ...integersOf(pose), hp });
  const { ws } = room.connection.transport;
  room.reconnection.enabled = false;
  let held = new Set<number>();
  if (witness) {
    room.onStateChange(({ players }: Foreign) => {
      const now = new Set<number>();
      players?.forEach((player: Foreign, key: string) => {
        now.add(Number(key));
        witness.see(Number(key), poseOf(player.x, player.y, player.h), player.hp);
      });
      for (const other of held) if (!now.has(other)) witness.lose(other);
      held = now;
    });
  } else ws.onmessage = null;
  return { socket: ws._socket, move: (to, newHp) => room.sendBytes(0, packMove(to, newHp)) };
}
