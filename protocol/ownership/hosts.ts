// What brokers tell of a host to the other hosts of its world.

/** Brokers set one of these on a host's state when the host, or its broker, has been out of touch for most of `graceMs`. */
export const ABSENT = 'absent';

export const CUT_OFF = 'cutOff';
