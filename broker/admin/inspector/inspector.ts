import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Box } from '../../../base/box.js';
import type { QuotaReport, Survey } from '../../../protocol/survey.js';
import { Units } from '../../../protocol/world/units.js';
import type { BrokerCore } from '../../core.js';
import { reply } from '../../http/replies.js';
import type { AdminPort } from '../admin-port.js';
import { mapReportOf } from './map-report.js';
import { sendPageFile } from './page-files.js';

const urlOf = ({ url = '' }: IncomingMessage): URL => new URL(url, 'http://admin');

function sendJson(response: ServerResponse, value: unknown): void {
  reply(response, 200, JSON.stringify(value), { 'content-type': 'application/json' });
}

/** The inspector's routes. The page asks and the cluster answers, so there is no work while no page asks. */
export class Inspector {
  /** The demo sets it to the id of the object that its visitor steers. */
  player: string | undefined;
  readonly #core: BrokerCore;

  constructor(core: BrokerCore, { routes }: AdminPort) {
    this.#core = core;
    routes.set('/', (_request, response) => sendPageFile(response, 'index.html'));
    routes.set('/inspector/*', (request, response) =>
      sendPageFile(response, urlOf(request).pathname.slice('/inspector/'.length)),
    );
    routes.set('/inspector/survey', (request, response) => this.#sendSurvey(urlOf(request).searchParams, response));
    routes.set('/inspector/ground', (request, response) => {
      const { map } = core.worlds.setupOf(urlOf(request).searchParams.get('world') ?? 'main');
      sendJson(response, map ? mapReportOf(map.mesh) : null);
    });
  }

  async #sendSurvey(query: URLSearchParams, response: ServerResponse): Promise<void> {
    const [world = 'main', node, id, shown] = ['world', 'node', 'object', 'box'].map(
      (name) => query.get(name) ?? undefined,
    );
    const { settings, rules } = this.#core.worlds.setupOf(world);
    const { engine, precision, map } = settings;
    const units = new Units(precision);
    const corners = shown?.split(',').map((text) => units.toQuanta(Number.parseFloat(text)));
    if (corners && (corners.length !== 4 || corners.some(Number.isNaN))) {
      return reply(response, 400, 'box: expected four numbers, as in box=0,0,100,100\n');
    }
    const box: Box | undefined = corners && { x0: corners[0], y0: corners[1], x1: corners[2], y1: corners[3] };
    const { brokers, object } = await this.#core.surveyor.survey({ world, node, box }, id);
    const survey: Survey = {
      world,
      engine,
      precision,
      map,
      tileSize: rules.gridSide,
      brokers,
      absent: brokers[0].links.map(({ to }) => to).filter((to) => !brokers.some((broker) => broker.id === to)),
      quota: this.#quota(),
      object,
      player: this.player,
    };
    sendJson(response, survey);
  }

  #quota(): QuotaReport | undefined {
    const { dynfilter } = this.#core;
    const { settings } = this.#core.context;
    if (!dynfilter || !settings.dynfilter) return undefined;
    const { periodMs, cellSize, maxRatio } = settings.dynfilter;
    const { quotaBytes, usedBytes, periodStartMs, ratio, isQuotaUnmet } = dynfilter.stats();
    return { quotaBytes, usedBytes, periodStartMs, periodMs, cellSize, maxRatio, ratio, isUnmet: isQuotaUnmet };
  }
}
