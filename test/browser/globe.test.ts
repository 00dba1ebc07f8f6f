import { once } from 'node:events';
import { createServer } from 'node:http';
import { expect, it, onTestFinished } from 'vitest';
import { connectedNode, PATIENTLY, runningBroker } from '../broker/running.js';
import { bundle, openBrowser, serve } from '../support/browser.js';

/** All its calls are made before the code of the globe has come. */
const PAGE = `
import { connect } from 'earshot';

const node = await connect('ws://' + location.host + '/earshot');
const errors = [];
node.on('error', ({ message }) => errors.push(message));
node.watch('vans', {}, { bbox: [0, 1, 1, 0] });
const closed = node.watch('vans', {}, { bbox: [-180, -90, 180, 90] });
void closed.close();
const watch = node.watch('vans', {}, { near: { lat: 0, lon: 180 }, radiusMetres: 2000 });
await watch.update({ free: true });
window.told = () => ({ errors, closed: closed.items.size, drawn: [...watch.items.values()].map((item) => item.smooth()) });
`;

it('a page downloads the code of the globe when it first needs it', async (context) => {
  const open = await openBrowser(context);
  const files = await bundle(PAGE);
  const withGlobe = [...files].filter(([, text]) => text.includes('FeatureCollection'));
  expect(withGlobe.map(([path]) => files.get('/index.html')?.includes(path))).toEqual([false]);
  const server = createServer(serve(files));
  onTestFinished(() => void server.close().closeAllConnections());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { url } = await runningBroker({ server, path: '/earshot' });
  const node = await connectedNode(url);
  node.state('vans', 'busy', { lat: 0, lon: 179.99, free: false });
  await node.state('vans', 'free', { lat: 0, lon: -179.99, free: true }).ready;
  const page = await open(`http://${new URL(url).host}/index.html`);
  await expect
    .poll(() => page.evaluate('window.told?.()'), PATIENTLY)
    .toEqual({
      errors: [expect.stringContaining('watch.bbox: south, 1, is above north, 0')],
      closed: 0,
      drawn: [{ lon: -179.99, lat: 0 }],
    });
});
