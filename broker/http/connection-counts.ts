import type { Duplex } from 'node:stream';

/** Open sockets, in all and by source. */
export class ConnectionCounts {
  total = 0;
  readonly #bySource = new Map<string, number>();

  of(source: string | undefined): number {
    return source === undefined ? 0 : (this.#bySource.get(source) ?? 0);
  }

  /** Counts the socket until it closes. */
  add(socket: Duplex, source: string | undefined): void {
    this.#change(source, 1);
    socket.once('close', () => this.#change(source, -1));
  }

  #change(source: string | undefined, step: number): void {
    const count = this.of(source) + step;
    this.total += step;
    if (source === undefined) return;
    if (count > 0) this.#bySource.set(source, count);
    else this.#bySource.delete(source);
  }
}
