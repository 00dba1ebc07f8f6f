// The R-tree in which the planner arranges the peers.

import { areaOf, type Box } from '../../../base/box.js';
import type { Place } from './messages.js';
import { bounding } from './rectangles.js';

interface TreeNode {
  /** Leaves are at 0. */
  readonly level: number;
  parent: TreeNode | undefined;
  children: TreeNode[];
  /** A peer with no bounded filter has no box, and fits anywhere in the tree. */
  box: Box | undefined;
  holder: string | undefined;
}

export type Position = Omit<Place, 'epoch' | 'membership'>;

/**
 * A node passes to another child's holder only if that child is this many times larger, since the new holder must learn
 * all the node's rectangles.
 */
const USURP_RATIO = 2;

const sizeOf = (box: Box | undefined): number => (box ? areaOf(box) : 0);
const growth = (box: Box | undefined, by: Box | undefined): number => sizeOf(bounding([box, by])) - sizeOf(box);

function leastBy<T>(items: readonly T[], rank: (item: T) => readonly number[]): T {
  const ranked = items.map((item) => ({ item, ranks: rank(item) }));
  return ranked.reduce((best, next) => {
    const at = next.ranks.findIndex((value, i) => value !== best.ranks[i]);
    return at >= 0 && next.ranks[at] < best.ranks[at] ? next : best;
  }).item;
}

function innerNode(level: number, children: TreeNode[]): TreeNode {
  const node: TreeNode = { level, parent: undefined, children, box: undefined, holder: undefined };
  for (const child of children) child.parent = node;
  refit(node);
  return node;
}

function refit(node: TreeNode): void {
  node.box = bounding(node.children.map(({ box }) => box));
}

/**
 * Guttman's quadratic split. The two nodes that would waste the most area together start the two groups, and the node
 * with the strongest preference for one group joins next.
 */
function split(nodes: readonly TreeNode[], least: number): TreeNode[][] {
  const pairs = nodes.flatMap((a, i) => nodes.slice(i + 1).map((b) => [a, b]));
  const seeds = leastBy(pairs, ([a, b]) => [sizeOf(b.box) - growth(a.box, b.box)]);
  const groups = seeds.map((seed) => ({ members: [seed], box: seed.box }));
  for (let rest = nodes.filter((node) => !seeds.includes(node)); rest.length > 0; ) {
    const next = leastBy(rest, ({ box }) => [-Math.abs(growth(groups[0].box, box) - growth(groups[1].box, box))]);
    const group =
      groups.find(({ members }) => members.length + rest.length <= least) ??
      leastBy(groups, ({ box, members }) => [growth(box, next.box), sizeOf(box), members.length]);
    group.members.push(next);
    group.box = bounding([group.box, next.box]);
    rest = rest.filter((node) => node !== next);
  }
  return groups.map(({ members }) => members);
}

/** The shape of the tree: an R-tree whose leaves are peers. Each inner node but the root is at least half full. */
export class RTree {
  readonly #most: number;
  readonly #least: number;
  readonly #leaves = new Map<string, TreeNode>();
  #root = innerNode(1, []);

  constructor(maxChildren: number) {
    this.#most = maxChildren;
    this.#least = Math.ceil(maxChildren / 2);
  }

  get peers(): string[] {
    return [...this.#leaves.keys()];
  }

  /** The summed area of the inner nodes below the root. The less it is, the fewer events go down in vain. */
  get spread(): number {
    const below = ({ children }: TreeNode): number =>
      children.reduce((sum, child) => (child.level > 0 ? sum + sizeOf(child.box) + below(child) : sum), 0);
    return below(this.#root);
  }

  /** Adds a peer, or changes its rectangle and leaves it where it is. */
  set(id: string, box: Box | undefined): void {
    const known = this.#leaves.get(id);
    if (known) {
      known.box = box;
      for (let node = known.parent; node; node = node.parent) refit(node);
      return;
    }
    const leaf: TreeNode = { level: 0, parent: undefined, children: [], box, holder: id };
    this.#leaves.set(id, leaf);
    this.#insert(leaf);
  }

  /** A node that is left too empty is dissolved, and its children are put back at their own level. */
  delete(id: string): void {
    const orphans: TreeNode[] = [];
    for (let node = this.#leaves.get(id); node?.parent; node = node.parent) {
      if (node.children.length < this.#least) {
        node.parent.children.splice(node.parent.children.indexOf(node), 1);
        orphans.push(...node.children);
      }
      refit(node.parent);
    }
    this.#leaves.delete(id);
    for (const orphan of orphans) this.#insert(orphan);
    while (this.#root.level > 1 && this.#root.children.length === 1) this.#root = this.#root.children[0];
    this.#root.parent = undefined;
  }

  /** Gives each inner node to the holder of its largest child, as the paper does, and says where that puts each peer. */
  positions(): Map<string, Position> {
    const positions = new Map<string, Position>();
    const place = (top: TreeNode, ancestors: readonly string[], brothers: readonly string[]): void => {
      const id = top.holder as string;
      const levels: string[][] = [];
      for (let node = top; node.level > 0; node = node.children.find(({ holder }) => holder === id) as TreeNode) {
        const others = node.children.filter(({ holder }) => holder !== id);
        const ids = others.map(({ holder }) => holder as string);
        levels.unshift(ids);
        for (const [i, child] of others.entries()) place(child, [id, ...ancestors], ids.toSpliced(i, 1));
      }
      positions.set(id, { levels, ancestors, brothers, isUnderRoot: top.parent === this.#root });
    };
    if (this.#leaves.size === 0) return positions;
    this.#elect(this.#root);
    place(this.#root, [], []);
    return positions;
  }

  #elect(node: TreeNode): void {
    if (node.level === 0) return;
    for (const child of node.children) this.#elect(child);
    node.holder = leastBy(node.children, ({ box, holder }) =>
      holder === node.holder ? [-USURP_RATIO * sizeOf(box), 0] : [-sizeOf(box), 1],
    ).holder;
  }

  #insert(entry: TreeNode): void {
    let home = this.#root;
    while (home.level > entry.level + 1) {
      home = leastBy(home.children, ({ box, children }) =>
        entry.box ? [growth(box, entry.box), sizeOf(box), children.length] : [children.length],
      );
    }
    home.children.push(entry);
    entry.parent = home;
    for (let node: TreeNode | undefined = home; node; node = node.parent) {
      if (node.children.length > this.#most) this.#split(node);
      refit(node);
    }
  }

  #split(node: TreeNode): void {
    const [kept, moved] = split(node.children, this.#least);
    const twin = innerNode(node.level, moved);
    node.children = kept;
    twin.holder = node.holder;
    twin.parent = node.parent;
    if (node.parent) node.parent.children.push(twin);
    else this.#root = innerNode(node.level + 1, [node, twin]);
  }
}
