import { FLIGHT_BYTES, HEAD_BYTES, type Piece, type PieceRange } from './link-pieces.js';

/** No sender has more pieces than this in flight. */
const MOST_AHEAD = FLIGHT_BYTES / HEAD_BYTES + 1;

/** The receiving half of one stream of a link: it puts pieces back in order. */
export class LinkReceiver {
  /** The number of the last piece that has been handed on. */
  received = 0;
  /** The pieces that wait for a missing one, in rising order. No two ranges touch. */
  readonly ranges: PieceRange[] = [];
  readonly #early = new Map<number, Piece>();

  /** How many pieces are known to be missing. */
  get missing(): number {
    return (this.ranges.at(-1)?.last ?? this.received) - this.received - this.#early.size;
  }

  /** Returns the piece if it is the next in order. Otherwise it is kept, unless it is a repeat. */
  take(number: number, piece: Piece): Piece | undefined {
    const ahead = number - this.received;
    if (ahead < 1 || ahead > MOST_AHEAD || this.#early.has(number)) return undefined;
    if (ahead === 1) {
      this.received++;
      return piece;
    }
    this.#early.set(number, piece);
    this.#addToRanges(number);
    return undefined;
  }

  /** The next piece in order, if it came early. */
  next(): Piece | undefined {
    const range = this.ranges[0];
    if (range?.first !== this.received + 1) return undefined;
    if (range.first++ === range.last) this.ranges.shift();
    const piece = this.#early.get(++this.received);
    this.#early.delete(this.received);
    return piece;
  }

  #addToRanges(number: number): void {
    const { ranges } = this;
    let at = ranges.length;
    while (at > 0 && ranges[at - 1].first > number) at--;
    const [before, after] = [ranges[at - 1], ranges[at]];
    const [joinsBefore, joinsAfter] = [before?.last === number - 1, after?.first === number + 1];
    if (joinsBefore) before.last = joinsAfter ? ranges.splice(at, 1)[0].last : number;
    else if (joinsAfter) after.first = number;
    else ranges.splice(at, 0, { first: number, last: number });
  }
}
