// Works round a slow leak of memory in the MQTT libraries.
import mqttPacket from 'mqtt-packet';

/** The library keeps the encoding of each packet length below this. */
const CACHED_LENGTHS = 1 << 14;
const TOPIC = 't';

let isFilled = false;

/**
 * mqtt-packet, which the client and aedes share, cuts each of those encodings from Node's pool of buffers when it first
 * meets the length, and so keeps a whole 8 KiB slab alive. Over days that comes to 128 MiB. Made all at once, as here, they share slabs.
 */
export function fillLengthCache(): void {
  if (isFilled) return;
  isFilled = true;
  // Its other cache is a buffer for each of the 65,536 two-byte numbers.
  mqttPacket.writeToStream.cacheNumbers = false;
  const [nowhere, bytes] = [{ write: () => true }, Buffer.alloc(CACHED_LENGTHS)];
  for (let length = 0; length < CACHED_LENGTHS; length++) {
    const payload = bytes.subarray(0, length);
    mqttPacket.writeToStream(
      { cmd: 'publish', topic: TOPIC, payload, qos: 0, dup: false, retain: false },
      nowhere as never,
    );
  }
}
