// What the words in each experiment's report mean. Those that all share are in bench/page/glossary.ts.

/** Meanings, by term. */
export type Terms = Readonly<Record<string, string>>;

const ENGINES: Terms = {
  area: 'the engine in which a node subscribes to a rectangle round its view',
  cached: "Earshot's default engine, in which the broker holds the objects and works out each view",
  object: 'the engine in which a node subscribes to each object that it is to see',
  tile: 'the engine in which a node subscribes to the tiles near it; a tile is one small piece of the ground',
};

const COUNTS: Terms = {
  'false update': 'one that reached a node but changed nothing in its view, as when the object was outside it',
  'kB down, kB up': 'all bytes to nodes, and all bytes from them',
  sent: 'the replicas that masters published; one may reach several nodes',
};

const DELIVERY: Terms = {
  age: 'the time from a move until a view shows it',
  delivered: 'the share of the moves owed to players in range that reached them',
};

const MAP_WALK: Terms = {
  'in view': 'how many others a bot sees, on average, at the end of a walk',
  round: 'one walk of each kind, along the same paths, each on a new broker',
};

const LIVE_MEMORY: Terms = { 'live memory': 'the heap and buffers that remain after a full garbage collection' };
const DRAWING: Terms = { error: "the distance between where an object is drawn and where it is, in the world's units" };
const HELD: Terms = { maxHeldBytes: 'the limit on the memory that one node may make a broker hold' };
const GRACE: Terms = { graceMs: 'how long a lost node or broker may take to return before its objects are removed' };

const FANOUT: Terms = {
  ...DELIVERY,
  corrupt: 'a view showed a position that the player never had',
  ghost: 'an object that is well out of range, but still in a view',
  lateness: 'how far behind their schedule the clients sent their moves',
  stale: 'an object in range that a view lacks, or shows over two moves behind',
  'useful update': 'one move, delivered to another player who has the mover in range',
  'walk, crowd': 'the loads: in a walk each player sees those near it, and in a crowd everyone',
};

export const TERMS = {
  a3: {
    ...DRAWING,
    A3: 'updates are sent at the full rate within the critical range, and beyond it only within the field of view, less often with distance',
    'attenuated circle': 'as A3, but in all directions',
    avatar: "a player's object",
    circle: 'all that is within the range is sent at the full rate',
    'critical range': 'the distance within which an object is sent at the full rate, whichever way the observer faces',
    'default cap': "Earshot's usual limit on the time between two updates, which the paper does not have",
    'field of view': 'what is within the range and in front of the observer is sent at the full rate',
    none: 'the whole world is sent at the full rate',
    'no thinning': 'as the circle, but every move is sent, with no interval',
    observer: 'an avatar that has a view, and whose traffic is counted',
    range: "the radius of a view, in the world's units",
    saving: "the share of another policy's traffic that A3 does without, averaged over the populations",
  },
  abuse: {
    ...HELD,
    ...LIVE_MEMORY,
    abuser: "a player that makes the phase's attack, with the same rights as the others",
    'MB each': "what each abuser adds to the broker's live memory",
    phase: 'a span with one kind of attack; the first, quiet, has none, and the others are held against it',
    turn: 'the longest that the broker kept a timer waiting',
    'updates, events, inputs':
      "the p99 delay of a move to another's view, of a message back to its sender, and of an input to the game server",
  },
  auth: {
    delivered: DELIVERY.delivered,
    auth: 'each player has a signed token, and the broker checks all that it does against that',
    round: 'one walk with auth and one without',
  },
  bots: { ...DELIVERY, lateness: FANOUT.lateness, bot: 'a node that runs your script in the place of a player' },
  chaos: {
    ...GRACE,
    bank: 'players trade gold and items through faults, while the store is checked for any that is lost or doubled',
    gap: 'the notice to a node that events for it may have been lost',
    live: 'a node is live again once it hears an event that was published after the fault',
    stampede: 'a broker is killed, and all its players move to one other at once',
  },
  deploy: {
    calm: 'the span before the first replacement, against which the others are read',
    drain: 'a process hands its players or objects to others before it stops',
    input: "a player's command to the game server that has its avatar",
  },
  doors: {
    ...MAP_WALK,
    doors: 'the doorways have doors, which block sight while they are shut',
    none: 'the doorways are empty',
    objects: 'the doorways have objects that change as often as doors, but block nothing',
  },
  globe: {
    globe: 'places are degrees in lon and lat, and a circle has radiusMetres',
    held: 'the mean number of devices in a circle',
    plane: 'places are metres in two other attributes, and a circle has range',
    pose: 'as plane, in the attributes x and y, which a broker stores and sends in a form of their own',
  },
  drtree: {
    ancestors: "an event goes at once to all its origin's ancestors in the tree, and down from each",
    audience: 'the other peers that want an event',
    brothers: 'as enhanced, and sideways between siblings, so that the root is skipped',
    'cold, warm, hot, burning': 'the zones that peers want are spread evenly, or gather at ever fewer hotspots',
    cycle: 'the time of one hop between two peers',
    'double wave': 'an event goes up to the root, and then down to all that want it',
    'DR-tree': 'a tree of peers, in which each parent has a rectangle round all that its children want',
    enhanced: 'an event goes up to the root, and down from each parent on the way',
    'false negative': 'an event that a peer wanted and did not get',
    'false positive': 'an event that a peer got only to pass it on',
    'fan-in, fan-out': 'the events that a peer receives in a cycle, and those that it sends',
    latency: 'the cycles until the last peer that wants an event has it',
    level: 'the depth in the tree: 0 is the root, and the last is the leaves',
    mesh: "Earshot's default, with no tree: an event goes straight to each peer that wants it",
    peer: 'a broker, which wants the events of one zone and publishes within it',
    receipt: "a message that tells an event's origin that it has arrived",
  },
  dynfilter: {
    ...DRAWING,
    cell: "one square of a grid over the world; objects in a player's own cell are never thinned",
    demand: 'the bytes that a period takes with no quota, which is the unfiltered run',
    dynfilter: 'the policy that holds back more in the cells that cost most',
    'filtering ratio': "the share of a cell's changes that is held back from players in other cells",
    floor: 'the lowest rate of updates that the cap on the filtering ratio allows',
    'high, low frequency': "the updates from a player's own cell, and the thinned ones from other cells",
    'period, unit': 'the span that a quota is for, and a thirtieth of it, after which the ratios are set anew',
    quota: 'the bytes that all brokers together may send to nodes in a period',
    saving: 'the share of the demand that was not sent',
    trivial: 'the policy that holds back the same share in every cell',
  },
  fanout: FANOUT,
  flock: {
    ...ENGINES,
    ...COUNTS,
    march: 'the phase in which the players, who have gathered at one point, walk to another',
    variant: 'the baseline, or that with half the view, twice the speed, twice the objects, or a wall along the march',
  },
  growth: {
    ...LIVE_MEMORY,
    load: 'one way in which a game can be large; each runs at a size and at ten times that',
    ratio: 'the cost at the large size over that at the small; 10 is linear growth',
    'resting object': 'one that never changes',
  },
  held: { ...HELD, hoard: 'one way for a node to make a broker keep things', peer: 'the other broker of the cluster' },
  instances: {
    ...LIVE_MEMORY,
    instance: 'a world that a game server starts for one party, and that ends when the party leaves',
    table: "one of a broker's internal collections, all of which should empty as their users go",
  },
  peers: {
    ...DELIVERY,
    'B/update': 'bytes for each useful update; with headers, those of TCP/IP and TLS are counted too',
    'bare WebSocket': 'a server that only reads and writes sockets, as a floor for the CPU',
    'Colyseus, nengi': 'two other game servers for Node',
    'CPU s/M': "the server's seconds of CPU for a million useful updates",
    'kept up': 'in how many rounds the server delivered its load in time; one that did not is compared with no other',
    'tiles on NATS': 'a NATS server with a subject for each square of the world',
    'useful update': FANOUT['useful update'],
    'walk, crowd': FANOUT['walk, crowd'],
  },
  placement: {
    balanced: "the policy that moves an object to the host of its neighbours, as far as the hosts' loads allow",
    bounce: 'a migration back to the host that an object has just left, though it has hardly moved',
    host: 'a game server, which has the masters of some objects',
    inbound: 'all the bytes that a host receives',
    migration: "the transfer of an object's master to another host",
    region: 'the policy that gives each host one part of the world',
    share: 'the players that a host would have if all had as many',
    spread: "the standard deviation of the hosts' mean inbound traffic",
    static: 'the policy that never moves an object',
  },
  scale: {
    ...ENGINES,
    ...COUNTS,
    'bound by': 'what was full when the run ended',
    'round trip': "the time from a player's call to move its avatar until the master's answer",
  },
  scaleOut: {
    'attached at random': 'a player is on any broker, as behind a load balancer',
    'attached by region': 'a player is on the broker of its part of the world',
    claim: "a node's request to hold an object's id, which one broker decides",
    heartbeat: 'the message by which a broker tells the others that it is alive',
    peer: 'another broker of the cluster',
    state: "a value that a broker holds for as long as its publisher lives, such as a player's position",
    summary: 'what a broker tells its peers that its nodes want',
    work: 'the updates that a broker reads and writes in a second',
  },
  shots: {
    'lag compensation, rewinding': 'the game server judges a shot against the world as the shooter drew it',
    'most off by': 'the greatest distance between where a target was drawn and where the server judged it to be',
    'one server, two servers': 'with rewinding, the shooter and its target are on the same game server, or on two',
    'round trip': 'the time from a player to its broker and back',
  },
  soak: {
    ...LIVE_MEMORY,
    table: "one of a broker's internal collections, all of which should empty as their users go",
    visitor: 'a node that stays for a few seconds, with a topic and objects of its own',
  },
  steering: {
    'at random': 'each player is on any broker, and stays there',
    'by region': 'each player is attached to the broker of the square that it starts in',
    flicker: 'a leave of a player who was well within range',
    steered: 'players attach at random, and brokers move each to the broker that has its neighbours',
    work: 'the updates a second that a broker reads and writes',
  },
  store: {
    stall: "how late a timer of 1 ms fires in the game server, less the time of the game's own step",
    store: 'the database in which game servers keep objects',
    trade: 'a transaction that changes two objects, both or neither',
  },
  tiles: {
    ...ENGINES,
    ...COUNTS,
    "the paper's sizes": 'our counts, priced at its 998 bytes for an update and 208 for a subscription',
  },
  walls: {
    ...MAP_WALK,
    ...COUNTS,
    open: 'the broker has no map, so a bot sees all within its range',
    walls: 'the broker has the map, and hides what is behind a wall',
  },
} satisfies Record<string, Terms>;
