import { fileURLToPath } from 'node:url';
import mqtt from 'mqtt';
import { expect, it, onTestFinished } from 'vitest';
import { type Metres, toLatLon } from '../../examples/fleet/town.js';
import { PATIENTLY } from '../broker/running.js';
import { start } from '../cli/earshot.js';
import { openBrowser, textOf } from '../support/browser.js';

const program = fileURLToPath(new URL('../../scripts/fleet.mjs', import.meta.url));
const NAME = '<img src=x onerror=alert(1)>';

it("the dispatcher's page shows vans, the nearest and alerts, with names as text", async (context) => {
  const fleet = start(['--port', '0', '--vans', '0'], { program });
  const [open, [, url, mqttUrl, alertsUrl]] = await Promise.all([
    openBrowser(context),
    fleet.prints(/map: +(\S+).*-L (mqtt:\/\/[\d.:]+).*curl -N (\S+)/s),
  ]);
  const page = await open(url, { viewport: { width: 1170, height: 600 } });
  await textOf(page, '#status').toBe('0 vans in view');
  expect(await page.locator('.zone text').allTextContents()).toEqual(['Old Town', 'Depot', 'Harbour', 'Campus']);
  const tracker = await mqtt.connectAsync(mqttUrl);
  onTestFinished(() => tracker.endAsync());
  const report = (name: string, place: Metres, free = true) =>
    tracker.publishAsync(`vans/${name}/gps`, JSON.stringify({ ...toLatLon(place), free }));

  await report(NAME, [-1600, 400]);
  await report('busy', [0, 500], false);
  await report('east', [3800, 0]);
  await report('away', [20_000, 0]);
  await textOf(page, '#status').toBe('3 vans in view');
  await textOf(page, '#nearest').toBe(`${NAME}\n1600 m`);

  // A page of another origin hears the same alert over HTTP, with no SDK.
  const other = await page.context().newPage();
  await other.goto(url);
  await other.evaluate(
    (from) =>
      new Promise((resolve) => {
        const source = new EventSource(from);
        source.addEventListener('ready', resolve);
        source.onmessage = ({ data }) => {
          document.title = JSON.parse(data).attrs.zone;
        };
      }),
    alertsUrl,
  );
  await report(NAME, [0, 0]);
  await expect.poll(() => other.title(), PATIENTLY).toBe('Old Town');
  await other.close();
  await textOf(page, '#alerts span').toBe(`${NAME} entered Old Town`);
  expect(await page.locator('img').count()).toBe(0);
  // The map is 840 pixels wide, at 10 m each.
  const centreOfVan = async () => {
    const { x, y, width, height } = await page.locator('.van.chosen circle').boundingBox();
    return [x + width / 2, y + height / 2].map(Math.round);
  };
  await expect.poll(centreOfVan, PATIENTLY).toEqual([420, 300]);

  await page.mouse.click(420 + 350, 300);
  await textOf(page, '#nearest').toBe('east\n300 m');
  await page.click('#zoom-in');
  await textOf(page, '#status').toBe('2 vans in view');
  await page.mouse.move(800, 300);
  await page.mouse.down();
  await page.mouse.move(100, 300);
  await page.mouse.up();
  await expect.poll(() => page.locator('.van text').allTextContents(), PATIENTLY).toEqual(['east']);
  expect((await fleet.stop()).code).toBe(0);
  await textOf(page, '#status').toBe('Reconnecting…');
});
