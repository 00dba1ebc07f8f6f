// Two C# bots and a person in Chromium play the browser game, while its broker and its game server are replaced.
import { spawn } from 'node:child_process';
import { memoryStore } from 'earshot/store';
import { expect, it, onTestFinished } from 'vitest';
import { builtFile } from '../../bench/csharp/toolchain.js';
import { CELL, distance } from '../../examples/browser-game/rules.js';
import { labelOf, put, servedGame, soon } from '../browser/game-players.js';
import { openBrowser, textOf } from '../support/browser.js';
import { BUILD_MS, built } from './built.js';

function startBot(dotnet: string, url: string, name: string) {
  const child = spawn(dotnet, [builtFile('Bot'), url, name]);
  const bot = { child, name, output: '', errors: '' };
  child.stdout.on('data', (text) => (bot.output += text));
  child.stderr.on('data', (text) => (bot.errors += text));
  onTestFinished(() => void child.kill('SIGKILL'));
  return bot;
}

it('C# bots and a browser play together through a new broker and a new game server', {
  timeout: BUILD_MS,
}, async (context) => {
  const dotnet = await built('dotnet', context);
  const [open, game, store] = [await openBrowser(context), await servedGame(), memoryStore()];
  const broker = await game.startBroker();
  const first = await game.startServer(store);
  let { town } = first;
  const bots = ['Bot one', 'Bot two'].map((name) => startBot(dotnet, broker.url, name));
  const ann = await open(game.url, { viewport: { width: 480, height: 360 } });
  await ann.fill('#rename', 'Ann');
  await ann.click('#play');
  const masterOf = (name: string) => [...town.masters.values()].find(({ props }) => props.name === name);

  /** Ann walks with the keys. The bots see that and follow, and she sees them. */
  async function walk(key: string): Promise<void> {
    const { x, y } = masterOf('Ann');
    await ann.keyboard.down(key);
    await soon(() => distance(masterOf('Ann'), { x, y })).toBeGreaterThan(2 * CELL);
    await ann.keyboard.up(key);
    for (const { name } of bots) {
      await soon(() => distance(masterOf(name), masterOf('Ann'))).toBeLessThan(1.25 * CELL);
      await labelOf(ann, '#scene').toContain(name);
    }
  }
  async function invite(count: number): Promise<void> {
    await ann.waitForSelector('#invite');
    await ann.keyboard.press('KeyP');
    await soon(
      () => bots.filter(({ output }) => output.includes('reads: You have joined the party of Ann.')).length,
    ).toBe(count);
    await soon(() => ann.innerText('#messages')).toContain('has joined your party');
  }

  for (const bot of bots) await soon(() => bot.output).toContain('sees Ann');
  await soon(() => bots.every(({ name }) => masterOf(name))).toBe(true);
  await walk('KeyD');
  await invite(1);

  await broker.close();
  for (const bot of bots) await soon(() => bot.output).toContain('is Reconnecting');
  await game.startBroker();
  for (const bot of bots) await soon(() => bot.output).toContain('is Connected: the broker began a new session');
  await textOf(ann, '#status').toBe('');
  await walk('KeyA');

  const second = await game.startServer(store);
  await soon(() => town.hosts.has(second.node.id)).toBe(true);
  await town.drain();
  await first.node.close();
  town = second.town;
  await walk('KeyD');
  await invite(2);
  for (const { output } of bots) expect(output).not.toContain('has lost');

  // The party takes the stairs, so the bots' characters change world.
  for (const name of ['Ann', ...bots.map(({ name }) => name)]) put(masterOf(name), 18, 5.5);
  await textOf(ann, '#use').toContain('Go down');
  await ann.keyboard.press('KeyE');
  await textOf(ann, '#place').toBe('Dungeon');
  for (const bot of bots) {
    await soon(() => bot.output).toMatch(/is in dungeon-.*sees Ann/s);
    await labelOf(ann, '#scene').toContain(bot.name);
    bot.child.kill('SIGINT');
    await soon(() => bot.child.exitCode).toBe(0);
    expect(bot.errors).toBe('');
  }
});
