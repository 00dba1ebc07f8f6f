// Works round a slow leak of memory in the MQTT libraries.
import mqttPacket from 'mqtt-packet';

/** The library keeps the encoding of each packet length below this. */
const CACHED_LENGTHS = 1 << 14;
const TOPIC = 't';

let isFilled = false;

/**
 * The mqtt-packet library, which the client and aedes share, caches the encoding of each packet length. It cuts each
 * from Node's pool of buffers when it first meets the length, and so keeps a whole 8 KiB slab alive. Over days that
 * comes to 128 MiB. This makes all the encodings at once, so that they share slabs.
 */
export function fillLengthCache(): void {
  if (isFilled) return;
  isFilled = true;
  // This turns off the library's other cache, which is a buffer for each of the 65,536 two-byte numbers.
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
