// Core NATS: a client publishes to its tile and subscribes to the 3 x 3 round it. Subjects have two letters, the ids of
// subscriptions one digit, and nothing is echoed to its sender.
import { integersOf, packMove, poseOf, VIEW } from '../common.js';
import { tcpClient } from '../light-socket.js';
import type { BenchClient, BenchEntry, ClientObserver, PlayerStart } from '../server-adapter.js';

/** The id, and then the move. */
const PAYLOAD_BYTES = 7;
const LINE_END = Buffer.from('\r\n');
const MSG = 'M'.charCodeAt(0);

const subjectOf = (column: number, row: number): string => column.toString(36) + row.toString(36);

function read(bytes: Buffer, witness: ClientObserver): number {
  let at = 0;
  for (let body = bytes.indexOf(10) + 1; body > 0; body = bytes.indexOf(10, at) + 1) {
    const end = bytes[at] === MSG ? body + PAYLOAD_BYTES + LINE_END.length : body;
    if (end > bytes.length) break;
    if (end > body) {
      witness.see(
        bytes.readUInt16LE(body),
        poseOf(bytes.readUInt16LE(body + 2), bytes.readUInt16LE(body + 4), bytes[body + 6]),
      );
    }
    at = end;
  }
  return at;
}

/** The id of the subscription to each subject round a tile. */
function around(column: number, row: number): Map<string, number> {
  const subjects = new Map<string, number>();
  for (let x = Math.max(0, column - 1); x <= column + 1; x++) {
    for (let y = Math.max(0, row - 1); y <= row + 1; y++) subjects.set(subjectOf(x, y), 3 * (x % 3) + (y % 3));
  }
  return subjects;
}

export async function connect(_entry: BenchEntry, port: number, { id, witness }: PlayerStart): Promise<BenchClient> {
  const socket = await tcpClient(port, witness && ((bytes) => read(bytes, witness)));
  socket.write('CONNECT {"verbose":false,"pedantic":false,"echo":false,"protocol":1}\r\n');
  let [tile, head, subjects] = ['', Buffer.alloc(0), new Map<string, number>()];
  return {
    socket,
    move(pose) {
      const { x, y } = integersOf(pose);
      const [column, row] = [Math.floor(x / VIEW), Math.floor(y / VIEW)];
      if (subjectOf(column, row) !== tile) {
        const wanted = around(column, row);
        const dropped = [...subjects].filter(([subject]) => !wanted.has(subject)).map(([, sid]) => `UNSUB ${sid}\r\n`);
        const added = [...wanted]
          .filter(([subject]) => !subjects.has(subject))
          .map((pair) => `SUB ${pair.join(' ')}\r\n`);
        socket.write([...dropped, ...added].join(''));
        [tile, subjects] = [subjectOf(column, row), wanted];
        head = Buffer.concat([Buffer.from(`PUB ${tile} ${PAYLOAD_BYTES}\r\n`), Uint8Array.of(id, id >> 8)]);
      }
      socket.write(Buffer.concat([head, packMove(pose), LINE_END]));
    },
  };
}
