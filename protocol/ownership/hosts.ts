// What brokers tell of a host to the other hosts of its world. They set one of these attributes on the host's state when it
// has been out of touch for most of `graceMs`, so that its standbys can adopt its objects before views lose them.

/** The host has lost its connection to its broker. */
export const ABSENT = 'absent';
/** The host's broker has lost touch with the broker that says so. */
export const CUT_OFF = 'cutOff';
