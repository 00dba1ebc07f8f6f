// The inspector's page: it asks for a survey, shows it, and asks again.
import { showBrokers } from './brokers-panel.js';
import { UsageChart } from './chart.js';
import { byId, write } from './dom.js';
import { MapView } from './map-view.js';
import { showOverview } from './overview.js';
import { watchPointer } from './pointer.js';
import { Scene } from './scene.js';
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
const side = new SidePanel(scene, chooseNode, chooseObject);
const [chart, source] = [new UsageChart(), new SurveySource()];
const steering = new Steering(() => lookFrom(scene.survey?.player));
let panelsDueMs = 0;
let hasMetPlayer = false;
let stopWaiting = (): void => {};

function changed(): void {
  panelsDueMs = 0;
  side.show();
  map.refresh();
  stopWaiting();
}

function chooseNode(id: string | undefined): void {
  scene.node = id;
  scene.object = undefined;
  map.isFollowing = true;
  changed();
}

function chooseObject(id: string | undefined): void {
  scene.object = id;
  changed();
}

/** Chooses the node behind an object, and returns whether there is one. */
function lookFrom(objectId: string | undefined): boolean {
  const dot = objectId === undefined ? undefined : scene.dots.byId.get(objectId);
  const node = dot && scene.cluster.nodeBehind(dot.id, dot.owner);
  if (node && node.id !== scene.node) chooseNode(node.id);
  if (node) map.isFollowing = true;
  return node !== undefined;
}

function enterWorld(): void {
  scene.world = new URLSearchParams(location.hash.slice(1)).get('world') ?? 'main';
  scene.types.clear();
  chooseNode(undefined);
}

function onSwitch(id: string, take: (input: HTMLInputElement) => void): void {
  const input = byId<HTMLInputElement>(id);
  input.onchange = () => {
    take(input);
    scene.paint();
    changed();
  };
}

/** Resolves with how long to wait for the next. */
async function showSurvey(periodMs: number): Promise<number> {
  const { world, node, object } = scene;
  const { x0, y0, x1, y1 } = map.camera.box;
  const { survey, ground } = await source.read({ world, node, object, box: [x0, y0, x1, y1].join() });
  const isCurrent = world === scene.world && node === scene.node && object === scene.object;
  if (!isCurrent) return 0;
  const isNewWorld = survey.world !== scene.survey?.world || ground !== scene.ground;
  scene.ground = ground;
  scene.take(survey, 1.5 * Math.max(periodMs, SHORTEST_PERIOD_MS), isNewWorld ? 0 : (x1 - x0) / 4);
  if (isNewWorld) map.fit();
  else map.refresh();
  if (performance.now() >= panelsDueMs) {
    panelsDueMs = performance.now() + PANELS_MS;
    showOverview(scene);
    side.show();
    showBrokers(scene);
    chart.show(scene);
  }
  steering.offer(survey.player !== undefined && world === 'main');
  if (!hasMetPlayer) hasMetPlayer = lookFrom(survey.player);
  const entries = scene.dots.byId.size + scene.cluster.nodes.size;
  return Math.min(LONGEST_PERIOD_MS, SHORTEST_PERIOD_MS + PERIOD_MS_PER_ENTRY * entries);
}

watchPointer(map, scene, {
  click(dot) {
    const isNode = scene.node === undefined && lookFrom(dot?.id) && scene.lead === dot;
    if (!isNode) chooseObject(dot?.id);
  },
  doubleClick: ({ id }) => lookFrom(id),
});
onSwitch('colour', ({ value }) => Object.assign(scene, { colourBy: value }));
onSwitch('tiles', ({ checked }) => Object.assign(scene, { showsTiles: checked }));
onSwitch('cells', ({ checked }) => Object.assign(scene, { showsCells: checked }));
onSwitch('world', ({ value }) => Object.assign(location, { hash: new URLSearchParams({ world: value }).toString() }));
byId('node-close').onclick = () => chooseNode(undefined);
byId('object-look').onclick = () => lookFrom(scene.object);
addEventListener('keydown', ({ key }) => key === 'Escape' && (scene.object ? chooseObject : chooseNode)(undefined));
addEventListener('hashchange', enterWorld);
document.addEventListener('visibilitychange', () => stopWaiting());
enterWorld();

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
