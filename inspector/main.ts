// The inspector's page: it asks for a survey, shows it, and asks again.
import type { Survey } from '../protocol/survey.js';
import { showBrokers } from './brokers-panel.js';
import { UsageChart } from './chart.js';
import { Chooser } from './chooser.js';
import { byId, write } from './dom.js';
import { MapView } from './map-view.js';
import { Menus } from './menus.js';
import { showOverview } from './overview.js';
import { Picker } from './picker.js';
import { watchPointer } from './pointer.js';
import { Scene } from './scene.js';
import { SearchBox } from './search-box.js';
import { SidePanel } from './side-panel.js';
import { SurveySource } from './source.js';
import { Steering } from './steering.js';

/** Surveys come less often in a larger cluster, so that their share of the brokers' time stays small. */
const [SHORTEST_PERIOD_MS, PERIOD_MS_PER_ENTRY, LONGEST_PERIOD_MS] = [100, 0.05, 2000];
/** Figures that change any faster cannot be read. */
const PANELS_MS = 400;
const RETRY_MS = 1000;

const scene = new Scene();
const map = new MapView(scene);
const chooser = new Chooser(scene, map, changed);
const side = new SidePanel(scene, {
  node: (id) => chooser.visitNode(id),
  object: (id) => chooser.visitObject(id),
  space: (space) => chooser.visitSpace(space),
});
const menus = new Menus(
  scene,
  (space) => chooser.startOver(space),
  () => chooser.commit(),
);
const picker = new Picker(scene, (dot) => chooser.click(dot));
const [chart, source] = [new UsageChart(), new SurveySource()];
const steering = new Steering(() => chooser.lookFrom(scene.survey?.player));
let panelsDueMs = 0;
let stopWaiting = (): void => {};

function changed(): void {
  panelsDueMs = 0;
  picker.close();
  scene.paint();
  menus.show();
  side.show();
  map.refresh();
  stopWaiting();
}

function questionNow(): Record<string, string | undefined> {
  const { space, axes, node, object } = scene;
  return { [space.kind]: space.name, x: axes?.[0], y: axes?.[1], node, object };
}

const planeOf = (survey: Survey | undefined): string => JSON.stringify([survey?.world, survey?.topic, survey?.axes]);

/** Resolves with how long to wait for the next. */
async function showSurvey(periodMs: number): Promise<number> {
  const question = questionNow();
  const { x0, y0, x1, y1 } = map.camera.box;
  // Until it has been fitted to something, the camera is where the last world was.
  const isUnfitted = map.camera.isFitting && !scene.ground && scene.dots.byId.size === 0;
  const box = isUnfitted || ![x0, y0, x1, y1].every(Number.isFinite) ? undefined : [x0, y0, x1, y1].join();
  const { survey, ground } = await source.read({ ...question, box });
  if (JSON.stringify(question) !== JSON.stringify(questionNow())) return 0;
  const isNewPlane = planeOf(survey) !== planeOf(scene.survey) || ground !== scene.ground;
  scene.ground = ground;
  scene.take(survey, 1.5 * Math.max(periodMs, SHORTEST_PERIOD_MS), isNewPlane ? 0 : (x1 - x0) / 4);
  if (isNewPlane) map.fit();
  else map.refresh();
  if (performance.now() >= panelsDueMs) {
    panelsDueMs = performance.now() + PANELS_MS;
    showOverview(scene);
    menus.show();
    side.show();
    showBrokers(scene);
    chart.show(scene);
  }
  steering.offer(survey.player !== undefined && scene.isShowing({ kind: 'world', name: 'main' }));
  chooser.surveyed(survey);
  if (JSON.stringify(question) !== JSON.stringify(questionNow())) return 0;
  const entries = scene.dots.byId.size + scene.cluster.nodes.size;
  return Math.min(LONGEST_PERIOD_MS, SHORTEST_PERIOD_MS + PERIOD_MS_PER_ENTRY * entries);
}

watchPointer(map, scene, {
  click: (dots, px, py) => (dots.length > 1 ? picker.open(dots, px, py) : chooser.click(dots[0])),
  doubleClick({ id }) {
    picker.close();
    chooser.lookFrom(id);
  },
});
new SearchBox((hit) => chooser.visitHit(hit));
byId('node-close').onclick = () => chooser.chooseNode(undefined);
byId('object-look').onclick = () => chooser.lookFrom(scene.object);
addEventListener('keydown', ({ key }) => key === 'Escape' && chooser.letGo());
addEventListener('hashchange', () => chooser.followAddress());
document.addEventListener('visibilitychange', () => stopWaiting());
chooser.followAddress();

for (let periodMs = 0; ; ) {
  const startMs = performance.now();
  periodMs = await showSurvey(periodMs).then(
    (wantedMs) => {
      document.body.classList.remove('stale');
      return wantedMs && Math.max(wantedMs, Math.min(LONGEST_PERIOD_MS, 2 * (performance.now() - startMs)));
    },
    (error: Error) => {
      document.body.classList.add('stale');
      write('notice', `${error.message}. Trying again…`);
      panelsDueMs = 0;
      return RETRY_MS;
    },
  );
  await new Promise<void>((resolve) => {
    stopWaiting = resolve;
    // A page that nobody can see asks for nothing.
    if (!document.hidden) setTimeout(resolve, startMs + periodMs - performance.now());
  });
}
