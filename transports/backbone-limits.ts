// The bounds that the NATS and MQTT backbones share.

export const MAX_PACKET_BYTES = 1 << 18;
/** Once this many bytes are unwritten, packets are dropped instead of queued. Links send them again. */
export const MAX_BUFFERED_BYTES = 16 << 20;
