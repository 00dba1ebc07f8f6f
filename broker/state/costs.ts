// What each step of serving a node is taken to cost. Work is counted and never timed, so a simulated broker slows the
// same nodes as a real one, and a pause of the process is charged to nobody.

/**
 * In nanoseconds on the machine of `docs/benchmarks/`. `scripts/tick-costs.mjs` compares their sums with real time, and
 * must be run when a step is added or changed.
 */
export const Cost = {
  /** A watch's turn, and its being moved and woken in a tick whether or not its turn comes. */
  Turn: 500,
  Upkeep: 600,
  /** For each value of a watch's `in` list, or once: looking at its buckets, and finding new ones after a move. */
  Buckets: 100,
  Filing: 2000,
  /** A row whose point is compared with a box, one that is graded further, and each condition that it is tested on. */
  Point: 3,
  Grade: 20,
  Condition: 30,
  /** One of a `Region`'s steps, and a byte of a shape that is read and indexed. */
  Step: 5,
  ShapeByte: 50,
  /** A changed row that is looked up by itself, instead of in a sweep. */
  Touch: 90,
  /** A row that a sweep has found. */
  Found: 10,
  /** A change that is copied from the stream, and what is added for a receiver which has missed ticks. */
  Update: 15,
  LateUpdate: 80,
  Byte: 1,
  /** A row that enters a watch. It includes the leave, which cannot be put off when the watch is closed. */
  Enter: 1800,
  /** Asking whether a watch holds a slot, and adding its `props` to the slot's. */
  Member: 15,
  Projection: 200,
  /** A row that a stage considers, one that competes under `maxItems`, and a comparison in sorting under a budget. */
  Pace: 40,
  Nearest: 150,
  Compare: 40,
  /** A row that competes for a slow link. */
  Offer: 150,
  /** Finding what an eye sees, a point that is tested against that, and a call of a game's `interest` rule. */
  Look: 6000,
  Ray: 250,
  Rule: 350,
  /** A subscription and a watch that an event is tested on, and a node that a request for a region may be for. */
  Match: 40,
  Hear: 100,
  Answerer: 100,
  /** A filter that is put in force. */
  Register: 10_000,
  /** A row that is put in a new index. */
  Index: 1000,
} as const;
