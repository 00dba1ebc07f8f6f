// The bounds that the NATS and MQTT backbones share.

export const MAX_PACKET_BYTES = 1 << 18;
/** With this much unwritten, packets are dropped instead of queued; links send them again. */
export const MAX_BUFFERED_BYTES = 16 << 20;
