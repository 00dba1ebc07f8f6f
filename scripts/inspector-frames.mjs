// Measures the inspector in Chromium, on two brokers whose objects all move ten times a second.
// Usage: node scripts/inspector-frames.mjs [OBJECTS] [SCREENSHOT.png]
await import('./set-up.mjs');
const { setTimeout: sleep } = await import('node:timers/promises');
const { chromium } = await import('playwright-core');
const { connect } = await import('earshot');
const { startCluster } = await import('../dist/tooling/cluster.js');
const { groundOf } = await import('../dist/tooling/bots/ground.js');
const { findProgram } = await import('../dist/bench/processes/programs.js');
const { Scope } = await import('../dist/tooling/scope.js');
const { townFor } = await import('../dist/cli/demo/town.js');

const [objects = '5000', screenshot] = process.argv.slice(2);
const [OWNERS, SECONDS] = [10, 8];

/** Runs in the page. Its script time is that of all its animation callbacks in one frame. */
function recordFrames(seconds) {
  const request = window.requestAnimationFrame;
  const frames = [];
  window.requestAnimationFrame = (callback) =>
    request((atMs) => {
      const startMs = performance.now();
      callback(atMs);
      frames.push({ atMs, scriptMs: performance.now() - startMs });
    });
  return new Promise((resolve) => setTimeout(resolve, 1000 * seconds, frames));
}

function spread(values) {
  const at = (share) => values.toSorted((a, b) => a - b)[Math.floor(share * (values.length - 1))].toFixed(1);
  return `median ${at(0.5)} ms, 95th percentile ${at(0.95)} ms`;
}

const scope = new Scope();
try {
  const world = townFor(objects / 5);
  const ground = groundOf(world, 0);
  const { brokers } = await startCluster(scope, 2, { port: 0, adminPort: 0, world });
  const owners = [];
  for (let i = 0; i < OWNERS; i++) owners.push(await (await scope.open(connect(brokers[i % 2].url))).join());
  const walkers = Array.from({ length: Number(objects) }, (_, number) => ground.walker(number));
  const masters = walkers.map(({ x, y }, i) => owners[i % OWNERS].spawn({ type: 'bot', x, y }));
  owners[0].view({ follow: masters[0], range: 100 });
  const timer = setInterval(() => masters.map((master, i) => master.move(walkers[i].step(0.5))), 100);
  scope.onClose(() => clearInterval(timer));

  async function cpuShareDuring(work) {
    const [before, startMs] = [process.cpuUsage(), performance.now()];
    await work();
    const { user, system } = process.cpuUsage(before);
    return `${((user + system) / 10 / (performance.now() - startMs)).toFixed(0)}% of a core`;
  }
  const browser = await scope.open(
    chromium.launch({ executablePath: findProgram('chromium'), args: ['--disable-gpu'] }),
  );
  await sleep(3000);
  console.log(`brokers and bots, page closed: ${await cpuShareDuring(() => sleep(1000 * SECONDS))}`);
  const page = await browser.newPage({ viewport: { width: 1440, height: 860 } });
  await page.goto(brokers[0].adminUrl);
  await page.locator('#node-list button', { hasText: masters[0].id }).click();
  await sleep(2000);
  let frames;
  const cpu = await cpuShareDuring(async () => {
    frames = await page.evaluate(recordFrames, SECONDS);
  });
  console.log(`brokers and bots, page open: ${cpu}`);
  console.log(`${objects} objects: ${(frames.length / SECONDS).toFixed(1)} frames a second`);
  console.log(`between frames: ${spread(frames.slice(1).map(({ atMs }, i) => atMs - frames[i].atMs))}`);
  console.log(`script per frame: ${spread(frames.map(({ scriptMs }) => scriptMs))}`);
  if (screenshot) await page.screenshot({ path: screenshot });
} finally {
  await scope.close();
}
