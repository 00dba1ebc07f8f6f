// Builds an example's page as for publishing, and serves it. Vite's development server would reload every open tab at a restart.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** `brokers` takes the place of the default broker's URL in the page. Resolves with the page's own URL. */
export async function servePage(root, brokers, listening) {
  const { build, preview } = await import('vite');
  const outDir = mkdtempSync(join(tmpdir(), 'earshot-page-'));
  process.on('exit', () => rmSync(outDir, { recursive: true, force: true }));
  const plugins = [{ name: 'broker', transformIndexHtml: (html) => html.replace('ws://127.0.0.1:7400', brokers) }];
  const page = { root, plugins, logLevel: 'error', build: { outDir, sourcemap: true } };
  await build(page);
  const site = await preview({ ...page, preview: { host: '127.0.0.1', ...listening } });
  // Vite's own listener would exit before the example has closed.
  process.removeAllListeners('SIGTERM');
  return site.resolvedUrls.local[0];
}
