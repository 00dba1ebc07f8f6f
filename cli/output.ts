import { toJson } from '../protocol/codec/json.js';
import { printable } from './printable.js';

const CLEAR_LINE = '\r\x1b[2K';

/** All that a command prints. With `--json`, standard output gets exactly one document, whatever happens. */
export class Output {
  readonly isJson: boolean;
  /** Where text for people goes. */
  readonly #screen: NodeJS.WriteStream;
  #document: 'none' | 'empty list' | 'list' | 'done' = 'none';
  #hasStatusLine = false;

  constructor(isJson: boolean) {
    this.isJson = isJson;
    this.#screen = isJson ? process.stderr : process.stdout;
  }

  get isTerminal(): boolean {
    return this.#screen.isTTY === true && process.env.TERM !== 'dumb';
  }

  /** Text for people: on standard output, unless that is kept for JSON. */
  say(text: string): void {
    this.#write(this.#screen, text);
  }

  /** A remark that is no part of the result, on standard error. */
  note(text: string): void {
    this.#write(process.stderr, text);
  }

  /** On a terminal, a line that the next one replaces; elsewhere a plain line. */
  status(text: string): void {
    if (this.isTerminal) {
      // A line that wrapped could not be cleared.
      this.#screen.write(CLEAR_LINE + printable(text).slice(0, (this.#screen.columns || 80) - 1));
      this.#hasStatusLine = true;
    } else this.say(text);
  }

  /** Starts a document whose list `name` is written as it grows, so that it need not fit in memory. */
  openList(name: string): void {
    if (!this.isJson || this.#document !== 'none') return;
    process.stdout.write(`{${printable(toJson(name))}:[`);
    this.#document = 'empty list';
  }

  item(value: object, text: string): void {
    if (!this.isJson) this.say(text);
    if (!this.#isInList) return;
    process.stdout.write(`${this.#document === 'list' ? ',' : ''}\n${printable(toJson(value))}`);
    this.#document = 'list';
  }

  /** The outcome. After `openList`, the fields of `document`, of which there must be some, follow the list. */
  result(document: object, text?: string): void {
    if (!this.isJson && text !== undefined) this.say(text);
    if (!this.isJson || this.#document === 'done') return;
    this.#write(process.stdout, this.#isInList ? `\n],${toJson(document).slice(1)}` : toJson(document, 2));
    this.#document = 'done';
  }

  failure(code: string, message: string): void {
    this.note(`earshot: ${message}`);
    this.result({ error: { code, message } });
  }

  /** Resolves once all has been handed to the system; a pipe may take its time. */
  async drained(): Promise<void> {
    const streams = [process.stdout, process.stderr];
    await Promise.all(streams.map((stream) => new Promise((resolve) => stream.write('', resolve))));
  }

  get #isInList(): boolean {
    return this.#document === 'list' || this.#document === 'empty list';
  }

  #write(stream: NodeJS.WriteStream, text: string): void {
    if (this.#hasStatusLine) this.#screen.write(CLEAR_LINE);
    this.#hasStatusLine = false;
    stream.write(`${printable(text)}\n`);
  }
}
