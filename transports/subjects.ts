/**
 * The syntax of subjects in MQTT and NATS: the mark between levels, the wildcard for one level, and the wildcard for
 * all remaining levels.
 */
export const SYNTAXES = {
  mqtt: { between: '/', one: '+', rest: '#' },
  nats: { between: '.', one: '*', rest: '>' },
} as const;

export type Syntax = (typeof SYNTAXES)[keyof typeof SYNTAXES];
