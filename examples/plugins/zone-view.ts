// One view under the zones engine. It keeps one watch on the zones in sight, and shows its observer the part that is in view.
import {
  type Data,
  type Envelope,
  type Eye,
  type LeaveReason,
  type Observer,
  type Seen,
  type ViewHandle,
  type ViewSpec,
  type Watching,
  type WatchSpec,
  type WorldContext,
  worldTopic,
} from 'earshot/plugins';
import { ViewCentre } from './view-centre.js';
import { type QuantaPoint, ZONE, type ZoneGrid } from './zone-grid.js';

/** An object in one of the watched zones. */
interface Candidate<H> {
  state: Seen;
  props: Data;
  hasChanged: boolean;
  /** Set while the observer has it. */
  shown?: { readonly handle: H };
}

function isWithin(a: QuantaPoint, b: QuantaPoint, range: number, isCircle = false): boolean {
  const [dx, dy] = [Math.abs(a.x - b.x), Math.abs(a.y - b.y)];
  return isCircle ? dx * dx + dy * dy <= range * range : dx <= range && dy <= range;
}

export class ZoneView<H> implements ViewHandle {
  readonly #context: WorldContext;
  readonly #grid: ZoneGrid;
  readonly #observer: Observer<H>;
  readonly #centre: ViewCentre;
  readonly #candidates = new Set<Candidate<H>>();
  #spec: ViewSpec;
  #watch: Watching | undefined;
  /** The watch as it was last sent, as text. */
  #sent = '';
  #isClosed = false;

  constructor(context: WorldContext, grid: ZoneGrid, spec: ViewSpec, observer: Observer<H>) {
    this.#context = context;
    this.#grid = grid;
    this.#observer = observer;
    this.#centre = new ViewCentre(context, () => this.#refresh());
    this.#spec = spec;
    this.update(spec);
  }

  update(spec: ViewSpec): void {
    this.#spec = spec;
    this.#centre.aim(spec);
    this.#subscribe();
    // A game expects no event from within its own call of `view.update`.
    this.#context.pubsub.clock.defer(() => this.#show());
  }

  async inForce(): Promise<void> {
    await this.#centre.inForce();
    await this.#watch?.inForce();
    this.#show();
  }

  close(): void {
    this.#isClosed = true;
    this.#centre.close();
    this.#watch?.close();
  }

  get #eye(): Eye | undefined {
    const { position } = this.#centre;
    return position && { ...position, range: this.#spec.range + this.#spec.margin };
  }

  #refresh(): void {
    this.#subscribe();
    this.#show();
    if (this.#eye) return;
    // With no centre the watch could not follow the view's options, and what it holds would be wrong when one is found.
    this.#watch?.close();
    this.#watch = undefined;
    this.#sent = '';
    this.#candidates.clear();
  }

  #subscribe(): void {
    const eye = this.#eye;
    if (!eye) return;
    const spec = this.#watchSpecFor(eye);
    const text = JSON.stringify(spec, (_name, value) => (value instanceof Set ? [...value] : value));
    if (text === this.#sent) return;
    if (this.#watch) this.#watch.update(spec);
    else this.#watch = this.#context.pubsub.watch(spec, this.#collector());
    this.#sent = text;
  }

  #watchSpecFor(eye: Eye): WatchSpec {
    const [{ pubsub, world }, grid] = [this.#context, this.#grid];
    const { filter, follow, x, y, range, margin, isCircle = false, props, pace } = this.#spec;
    const labels = grid.labelsInSight(eye);
    return {
      topic: worldTopic('objects', world),
      filter: labels ? [...filter, { name: ZONE, oneOf: new Set(labels) }] : filter,
      props,
      // Broadcasts have no label, so the watch hears them by a square round the zones. `slack` says how far from the middle
      // of that the eye may be, for those that have a range of their own.
      hears: true,
      axes: ['x', 'y'],
      ...grid.middleOfZoneAt(eye),
      range: (grid.ringsFor(eye.range) + 0.5) * grid.side,
      slack: grid.side / 2,
      // A broker that sends some objects less often has to know where the view really is.
      ...((pace || pubsub.thins) && { pace, follow, shown: { x, y, range, margin, isCircle } }),
    };
  }

  /** Gathers what a frame brings. Nothing is shown until all of it is in, since the centre may move in the same frame. */
  #collector(): Observer<Candidate<H>> {
    return {
      enter: (state, props) => {
        const candidate = { state, props, hasChanged: true };
        this.#candidates.add(candidate);
        return candidate;
      },
      update: (candidate, state, props) => Object.assign(candidate, { state, props, hasChanged: true }),
      leave: (candidate, reason) => {
        this.#candidates.delete(candidate);
        this.#hide(candidate, reason);
      },
      settled: () => this.#show(),
      hear: (event) => this.#hears(event) && this.#observer.hear?.(event),
    };
  }

  /** The game's listeners run within these calls, and may close the view. */
  #show(): void {
    const inView = new Set(this.#inView());
    for (const candidate of this.#candidates) {
      // After its last write an object leaves as destroyed, wherever that write has put it.
      if (!inView.has(candidate) && !candidate.state.isLast) this.#hide(candidate, 'out-of-view');
    }
    for (const candidate of inView) {
      const { state, props, shown, hasChanged } = candidate;
      if (this.#isClosed) return;
      candidate.hasChanged = false;
      if (shown && hasChanged) this.#observer.update(shown.handle, state, props);
      else if (!shown && !state.isLast) candidate.shown = { handle: this.#observer.enter(state, props) };
    }
  }

  #hide(candidate: Candidate<H>, reason: LeaveReason): void {
    const { shown } = candidate;
    candidate.shown = undefined;
    if (shown && !this.#isClosed) this.#observer.leave(shown.handle, reason);
  }

  /** What is shown already is held to a looser test, so that nothing flickers at an edge or a corner. */
  #inView(): Candidate<H>[] {
    const [eye, { walls }, { follow, range, margin, isCircle, maxItems }] = [this.#eye, this.#context, this.#spec];
    if (!eye) return [];
    const visible = [...this.#candidates].filter(({ state: { x = 0, y = 0 }, shown }) =>
      shown
        ? isWithin(eye, { x, y }, range + margin, isCircle) && (walls?.almostSees(eye, x, y) ?? true)
        : isWithin(eye, { x, y }, range, isCircle) && (walls?.sees(eye, x, y) ?? true),
    );
    if (maxItems === undefined) return visible;
    const rank = ({ state: { key, x = 0, y = 0 }, shown }: Candidate<H>): number =>
      key === follow ? -Number.MAX_VALUE : Math.sqrt((x - eye.x) ** 2 + (y - eye.y) ** 2) - (shown ? margin : 0);
    return visible.sort((a, b) => rank(a) - rank(b) || (a.state.key < b.state.key ? -1 : 1)).slice(0, maxItems);
  }

  /** A broadcast with an `extent` reaches the views whose centre is within that square, whatever their own range. */
  #hears({ attrs, extent, needsSight }: Envelope): boolean {
    const [eye, { walls }] = [this.#eye, this.#context];
    const [x, y, range] = [Number(attrs.get('x')), Number(attrs.get('y')), extent ?? this.#spec.range];
    if (!eye || !isWithin(eye, { x, y }, range, extent === undefined && this.#spec.isCircle)) return false;
    return !needsSight || (walls?.sees({ ...eye, range }, x, y) ?? true);
  }
}
