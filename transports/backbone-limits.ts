// The bounds that the NATS and MQTT backbones share.

export const MAX_PACKET_BYTES = 1 << 18;
/** What an MQTT server is taken to allow, since it cannot say. It is the limit of AWS IoT. */
export const USUAL_MQTT_LIMIT_BYTES = 1 << 17;
/** The lowest limit of a server that can be worked with. */
export const LEAST_LIMIT_BYTES = 256;
/** A server's limit may count a message's subject and headers, which take less than this. */
export const ENVELOPE_BYTES = 128;
/** Links need this much of a packet to be worth its head. A backbone that carries less gets fragments. */
export const LEAST_PACKET_BYTES = 1024;
/** Once this many bytes are unwritten, packets are dropped instead of queued. Links send them again. */
export const MAX_BUFFERED_BYTES = 16 << 20;
