// Something that a driver holds for the kit, such as a node or a view.
import { quiet } from '../../base/deferred.js';
import type { Scope } from '../scope.js';
import type { Answer, DriverProcess } from './driver-process.js';
import { brief, check, DriverFault, differenceOf, Failure, type Json } from './judging.js';

/** Far more than any scenario gives rise to. */
const MAX_EVENTS = 50_000;
const POLL_MS = 5;

/** One scenario's use of a driver. */
export class Conversation {
  constructor(
    readonly driver: DriverProcess,
    readonly scope: Scope,
    readonly patienceMs: number,
  ) {}

  /** Waits until `problem` finds none, and fails with the last that it found if that takes too long. */
  async until(what: string, problem: () => string | false | undefined | Promise<string | false | undefined>) {
    const endMs = performance.now() + this.patienceMs;
    for (let found = await problem(); found; found = await problem()) {
      if (performance.now() > endMs) throw new Failure(`${what}: ${found}, after ${this.patienceMs} ms`);
      await this.scope.sleep(POLL_MS);
    }
  }

  becomes(what: string, actual: () => unknown, expected: unknown): Promise<void> {
    return this.until(what, async () => differenceOf(await actual(), expected));
  }
}

export class Handle {
  readonly name: string;
  readonly events: Json[] = [];
  /** What the command that made it answered. */
  made: Json;
  /** How many of its events had come before its last answer. */
  firedByAnswer = 0;
  /** Judges each event as it comes, by throwing. */
  judge: (event: Json) => void = () => {};
  protected readonly conversation: Conversation;

  constructor(conversation: Conversation, name: string) {
    this.conversation = conversation;
    this.name = name;
    conversation.driver.listen(name, (event) => {
      try {
        if (this.events.length >= MAX_EVENTS) throw new DriverFault(`the driver prints events of ${name} with no end`);
        this.events.push(event);
        this.judge(event);
      } catch (error) {
        conversation.scope.stop(error as Error);
      }
    });
  }

  /** The events of one name so far, or one field of each. */
  fired(name: string, field?: string): Json[] {
    return this.events.filter(({ event }) => event === name).map((event) => (field ? event[field] : event));
  }

  /** Resolves with the command's `ok`, and fails the scenario at an error. */
  do(verb: string, fields: object = {}): Promise<Json> {
    return this.#ok({ do: verb, on: this.name, ...fields });
  }

  /** The command must fail with this code. Resolves with the message. */
  async refuses(code: string, verb: string, fields: object = {}): Promise<string> {
    const isMaking = /^(connect|subscribe|state|watch|join|match|view|spawn)$/.test(verb);
    const as = isMaking ? this.#another(verb).name : undefined;
    const answer = await this.ask({ do: verb, on: verb === 'connect' ? undefined : this.name, as, ...fields });
    const problem = answer.error?.code !== code && `expected the error ${code}, got ${brief(answer)}`;
    check(`${verb} ${brief(fields)}`, problem);
    return String(answer.error?.message);
  }

  /** Runs a command that makes another handle. */
  async make<Made extends Handle = Handle>(verb: string, fields: object, made = this.#another(verb) as Made) {
    made.made = await made.#ok({ do: verb, on: verb === 'connect' ? undefined : this.name, as: made.name, ...fields });
    return made;
  }

  ask(command: { do: string } & Record<string, unknown>): Promise<Answer> {
    const { driver, scope, patienceMs } = this.conversation;
    const silence = new DriverFault(`no answer in ${patienceMs} ms to ${brief(command)}`);
    const timer = setTimeout(() => scope.stop(silence), patienceMs);
    const answer = new Promise<Answer>((resolve) =>
      driver.send(command, (given) => {
        this.firedByAnswer = this.events.length;
        resolve(given);
      }),
    );
    return quiet(scope.wait(answer).finally(() => clearTimeout(timer)));
  }

  #another(kind: string): Handle {
    return new Handle(this.conversation, this.conversation.driver.newHandle(kind));
  }

  #ok(command: { do: string } & Record<string, unknown>): Promise<Json> {
    const outcome = this.ask(command).then(({ ok, error }) => {
      if (!error) return ok ?? null;
      const failure = new Failure(`${brief(command)} failed with ${brief(error)}`);
      // Nobody may be waiting for this command.
      this.conversation.scope.stop(failure);
      throw failure;
    });
    return quiet(outcome);
  }
}
