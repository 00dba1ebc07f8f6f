import mqttPacket from 'mqtt-packet';
import { expect, it } from 'vitest';
import { runningBackbone } from '../broker/running.js';

it('the lengths of packets that the MQTT library keeps for ever pin only a few slabs of the pool', async () => {
  await runningBackbone();
  const slabs = new Set<ArrayBufferLike>();
  for (let length = 0; length < 16_000; length += 16) {
    const parts: Buffer[] = [];
    const packet = {
      cmd: 'publish',
      topic: 't',
      payload: Buffer.alloc(length),
      qos: 0,
      dup: false,
      retain: false,
    } as const;
    mqttPacket.writeToStream(packet, { write: (part: Buffer) => parts.push(part) } as never);
    slabs.add(parts[1].buffer);
    // As other traffic would, between one new length and the next.
    Buffer.allocUnsafe(4000);
  }
  expect(slabs.size).toBeLessThan(100);
});
