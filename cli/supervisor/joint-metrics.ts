export interface Scrape {
  /** In Prometheus's text format; `undefined` if the broker did not answer. */
  readonly text: string | undefined;
  readonly restarts: number;
}

const supervisorsOwn = ({ text, restarts }: Scrape): string => `
# HELP earshot_broker_up 1 if the broker's process answered.
# TYPE earshot_broker_up gauge
earshot_broker_up ${Number(text !== undefined)}
# HELP earshot_broker_restarts_total Times that the broker's process was started again.
# TYPE earshot_broker_restarts_total counter
earshot_broker_restarts_total ${restarts}`;

/**
 * Several brokers' metrics as one document, each sample with its broker's index as a label. They are not added up, since
 * a sum of counters falls when one broker restarts, and Prometheus would count all that is left of it a second time.
 */
export function jointMetrics(scrapes: readonly Scrape[]): string {
  const families = new Map<string, Set<string>>();
  for (const [index, scrape] of scrapes.entries()) {
    for (const family of `${scrape.text ?? ''}${supervisorsOwn(scrape)}`.split(/^(?=# HELP )/m)) {
      const [help, ...lines] = family.split('\n').filter(Boolean);
      if (help === undefined) continue;
      const all = families.get(help) ?? new Set([help]);
      families.set(help, all);
      for (const line of lines) {
        all.add(line.replace(/^(\w+)(\{?)/, (_, name, brace) => `${name}{broker="${index}"${brace ? ',' : '}'}`));
      }
    }
  }
  return [...families.values()].map((lines) => `${[...lines].join('\n')}\n`).join('\n');
}
