import type { BrokerReport, FocusReport, GroundReport, Survey } from '../protocol/survey.js';
import { ClusterModel } from './cluster.js';
import { type Dot, Dots } from './dots.js';
import { nameColour, seriesColour } from './palette.js';

/** All that the page shows: the last survey, and what the visitor has chosen. */
export class Scene {
  readonly cluster = new ClusterModel();
  readonly dots = new Dots();
  survey: Survey | undefined;
  ground: GroundReport | null = null;
  world = 'main';
  node: string | undefined;
  object: string | undefined;
  colourBy = 'broker';
  showsTiles = true;
  showsCells = true;
  /** In the order in which they were first met. */
  readonly types = new Map<string, string>();

  /** The report of the chosen node's broker. */
  get home(): BrokerReport | undefined {
    return this.survey?.brokers.find(({ focus }) => focus !== undefined && focus.node === this.node);
  }

  get focus(): FocusReport | undefined {
    return this.home?.focus;
  }

  /** The object that the chosen node's view follows. */
  get lead(): Dot | undefined {
    const follows = this.cluster.nodes.get(this.node ?? '')?.follows;
    return follows ? this.dots.byId.get(follows) : undefined;
  }

  take(survey: Survey, glideMs: number, longestStep: number): void {
    this.survey = survey;
    this.cluster.take(survey);
    this.dots.take(survey, performance.now(), glideMs, longestStep);
    for (const [id, , isSeen] of this.focus?.held ?? []) {
      const dot = this.dots.byId.get(id);
      if (dot) dot.visibility = isSeen ? 'seen' : 'trimmed';
    }
    this.paint();
  }

  paint(): void {
    const { cluster, types, colourBy } = this;
    const brokers = new Map(cluster.brokers.map(({ report, colour }) => [report.id, colour]));
    this.dots.paint(({ broker, owner, type }) => {
      if (colourBy === 'broker') return brokers.get(broker) as string;
      if (colourBy === 'owner') return nameColour(owner);
      if (!types.has(type)) types.set(type, seriesColour(types.size));
      return types.get(type) as string;
    });
  }
}
