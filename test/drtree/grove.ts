import { Members } from '../../broker/overlay/drtree/members.js';
import { Router } from '../../broker/overlay/drtree/router.js';
import { boxFilter } from '../../protocol/pubsub/box-filter.js';
import { Driver } from '../../testing/driver.js';
import { Process } from '../../testing/process.js';
import { seededRandom } from '../../testing/random.js';
import { Timeline } from '../../testing/timeline.js';

/** Routers with nothing round them but ordered links, each of its own speed. Each router learns late of a change in the members. */
export class Grove {
  readonly random: () => number;
  readonly peers = [];
  /** Every event message, as `{ from, to, payload }`, and how many there were of each other kind. */
  readonly hops = [];
  readonly counts: Record<string, number> = {};
  readonly timeline = new Timeline();
  readonly #options;
  readonly #lines = new Map<string, { queue: unknown[]; lastAt: number; delayMs: number }>();
  #cutOff = new Set();
  #made = 0;

  constructor(seed: number, options) {
    this.random = seededRandom(seed);
    this.#options = { maxChildren: 3, windowBytes: 1 << 20, keepMs: 60_000, ...options };
  }

  of<T>(choices: readonly T[]): T {
    return choices[Math.floor(this.random() * choices.length)];
  }

  run(ms: number) {
    const end = this.timeline.now + ms;
    while (this.timeline.nextAt <= end) this.timeline.step();
    this.timeline.now = end;
  }

  add() {
    const id = `${Math.floor(1e6 * this.random())}-${this.#made++}`;
    const clock = new Process(this.timeline, new Driver(this.timeline), this.random);
    const peer = { id, clock, members: new Members(), heard: [], gaps: 0, router: undefined, onEvent: undefined };
    peer.members.set(id, 'answering');
    const user = {
      deliver: (payload) => peer.heard.push(payload) && peer.onEvent?.(payload),
      gap: () => peer.gaps++,
      progressed() {},
    };
    const send = (to, message) => this.#send(peer, to, message);
    peer.router = new Router({ id, members: peer.members, send }, clock, user, this.#options);
    for (const other of this.peers) {
      peer.members.set(other.id, 'answering');
      this.#notice(other, peer, 'answering', 30);
    }
    this.peers.push(peer);
    peer.router.membersChanged();
    return peer;
  }

  want(peer, box, topic = 't') {
    return peer.router.want(topic, box ? boxFilter(box) : []);
  }

  publish(peer, attrs, topic = 't', extent = 0) {
    const event = { topic, attrs: new Map(Object.entries(attrs)), extent };
    const payload = { event, bytes: new Uint8Array(100), from: peer, number: peer.router.published + 1 };
    peer.router.publish(payload);
    return payload;
  }

  /** What it had sent, but has not arrived, is lost with it. */
  crash(peer) {
    peer.clock.hasCrashed = true;
    this.peers.splice(this.peers.indexOf(peer), 1);
    for (const other of this.peers) {
      this.#notice(other, peer, 'silent', 300);
      other.clock.after(1000, () => {
        other.router.reset(peer.id);
        this.#notice(other, peer, 'gone', 0);
      });
    }
  }

  reset(a, b) {
    for (const name of [`${a.id} ${b.id}`, `${b.id} ${a.id}`]) this.#lines.get(name)?.queue.splice(0);
    a.router.reset(b.id);
    b.router.reset(a.id);
  }

  /** What is sent on this line from now on arrives no sooner than in `ms`. */
  delay(from, to, ms: number) {
    const line = this.#lines.get(`${from.id} ${to.id}`);
    if (line) line.lastAt = Math.max(line.lastAt, this.timeline.now + ms);
  }

  /** Lines across the cut hold their messages until it heals, which a call with no peers does. */
  partition(...cutOff) {
    this.#cutOff = new Set(cutOff);
    for (const a of this.peers) {
      for (const b of this.peers) {
        if (a === b) continue;
        a.clock.after(300 * this.random(), () => {
          if (!b.clock.hasCrashed) this.#notice(a, b, this.#isCut(a, b) ? 'silent' : 'answering', 0);
        });
      }
    }
  }

  #isCut(a, b) {
    return this.#cutOff.has(a) !== this.#cutOff.has(b);
  }

  #notice(peer, other, reachability, withinMs) {
    peer.clock.after(withinMs * this.random(), () => {
      if (reachability === 'answering' && other.clock.hasCrashed) return;
      peer.members.set(other.id, reachability);
      peer.router.membersChanged();
    });
  }

  #send(from, toId, message) {
    const to = this.peers.find(({ id }) => id === toId);
    if (!to) return;
    if (message.kind === 'event') this.hops.push({ from, to, payload: message.payload });
    else this.counts[message.kind] = (this.counts[message.kind] ?? 0) + 1;
    const name = `${from.id} ${toId}`;
    const line = this.#lines.get(name) ?? { queue: [], lastAt: 0, delayMs: 1 + 30 * this.random() ** 3 };
    this.#lines.set(name, line);
    line.queue.push(message);
    const arrive = () => {
      if (from.clock.hasCrashed || to.clock.hasCrashed || !line.queue.includes(message)) return;
      if (this.#isCut(from, to) || !to.members.everyone.has(from.id) || line.queue[0] !== message)
        this.timeline.add(this.timeline.now + 50, arrive);
      else to.router.receive(from.id, line.queue.shift());
    };
    line.lastAt = Math.max(line.lastAt, this.timeline.now + line.delayMs * (1 + this.random()));
    this.timeline.add(line.lastAt, arrive);
  }
}

/** A settled tree of peers. */
export function groveOf(count: number, seed: number, options) {
  const grove = new Grove(seed, options);
  while (grove.peers.length < count) grove.add();
  grove.run(3000);
  return grove;
}
