// The slots that one watch holds.

/**
 * A bitmap without its empty words, so that a watch which holds few of its feed's many slots stays small. `words` has
 * pairs in rising order: a word's number, which is `slot >> 5`, and its 32 bits.
 */
export class SlotSet {
  words: number[] = [];

  has(slot: number): boolean {
    const { words } = this;
    const at = this.#find(slot >> 5);
    return at < words.length && words[at] === slot >> 5 && (words[at + 1] & (1 << slot)) !== 0;
  }

  add(slot: number): void {
    const word = slot >> 5;
    const at = this.#find(word);
    if (at < this.words.length && this.words[at] === word) this.words[at + 1] |= 1 << slot;
    else this.#insert(at, word, 1 << slot);
  }

  /** The slot must be in the set. No word moves, so this may be called in a loop over `words`. */
  delete(slot: number): void {
    this.words[this.#find(slot >> 5) + 1] &= ~(1 << slot);
  }

  clear(): void {
    this.words = [];
  }

  toArray(): number[] {
    const { words } = this;
    const slots: number[] = [];
    for (let at = 0; at < words.length; at += 2) {
      for (let bits = words[at + 1]; bits !== 0; bits &= bits - 1)
        slots.push(32 * words[at] + 31 - Math.clz32(bits & -bits));
    }
    return slots;
  }

  /** Where the word is, or belongs. In a set with no gaps that is known at once. */
  #find(word: number): number {
    const { words } = this;
    if (2 * word < words.length && words[2 * word] === word) return 2 * word;
    let low = 0;
    for (let high = words.length >> 1; low < high; ) {
      const middle = (low + high) >> 1;
      if (words[2 * middle] < word) low = middle + 1;
      else high = middle;
    }
    return 2 * low;
  }

  /** Each time that the number of words doubles, those that have emptied are dropped. */
  #insert(at: number, word: number, bits: number): void {
    const { words } = this;
    words.splice(at, 0, word, bits);
    if (words.length >= 16 && (words.length & (words.length - 1)) === 0)
      this.words = words.filter((_, i) => words[i | 1] !== 0);
  }
}
