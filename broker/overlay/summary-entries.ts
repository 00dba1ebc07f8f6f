// The entries of a summary, and how changes to them are sent.
import { type Reader, Writer } from '../../protocol/codec/bytes.js';
import { readList } from '../../protocol/codec/scalars.js';
import { NO_LIMITS } from '../../protocol/limits.js';
import { readWatchSpec, type WatchSpec, writeWatchSpec } from '../../protocol/pubsub/watch-spec.js';

/** What an entry of a summary asks for. */
export const Wants = { Events: 1, States: 2 } as const;

export interface SummaryEntry {
  readonly wants: number;
  readonly spec: WatchSpec;
  /** Set if it concerns only this peer. */
  readonly to?: string;
}

/** Entries by id, each new or changed, or `undefined` if it is gone. */
export interface SummaryChange {
  readonly version: number;
  readonly entries: readonly (readonly [id: number, entry: SummaryEntry | undefined])[];
}

export function writeSummaryChange({ version, entries }: SummaryChange): Uint8Array {
  const writer = new Writer().uint(version).uint(entries.length);
  for (const [id, entry] of entries) {
    writer.uint(id).byte(entry?.wants ?? 0);
    if (entry) writeWatchSpec(writer, entry.spec);
  }
  return writer.copy();
}

export function readSummaryChange(reader: Reader): SummaryChange {
  const version = reader.uint();
  const entries = readList(reader, NO_LIMITS, 'maxSubscriptions', () => {
    const [id, wants] = [reader.uint(), reader.byte()];
    return [id, wants === 0 ? undefined : { wants, spec: readWatchSpec(reader, NO_LIMITS) }] as const;
  });
  return { version, entries };
}
