/** How MQTT and NATS name what is published to them: the mark between levels, and the wildcards for one and for the rest. */
export const SYNTAXES = {
  mqtt: { between: '/', one: '+', rest: '#' },
  nats: { between: '.', one: '*', rest: '>' },
} as const;

export type Syntax = (typeof SYNTAXES)[keyof typeof SYNTAXES];
