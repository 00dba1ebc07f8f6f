// The manual's own files and commands, run as they are written but for their ports.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it, onTestFinished } from 'vitest';
import { startBroker } from '../../broker/index.js';
import { eventually, scratchFolder } from '../cli/earshot.js';
import { blocksOf, root } from '../docs/pages.js';
import { freePort, needProgram, startServer } from '../support/servers.js';

function samplesOf(page: string, language: string, ports: Record<string, number | string>): string[] {
  return blocksOf(language)
    .filter((block) => block.page === page)
    .map(({ code }) => code.replace(/\b(7400|1883|4222)\b/g, (port) => String(ports[port])));
}

/** Its process group is ended with the test. */
function shell(script: string, cwd = root) {
  const earshot = `earshot() { "${process.execPath}" "${root}dist/cli/main.js" "$@" --port $PORT --admin-port off; }`;
  const child = spawn('sh', ['-ec', `${earshot}\n${script}`], {
    cwd,
    detached: true,
    env: { ...process.env, no_proxy: '*' },
  });
  const run = { stdout: '', stderr: '', ended: once(child, 'close') };
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (text) => {
      run[name] += text;
    });
  onTestFinished(() => void (child.exitCode === null && process.kill(-child.pid, 'SIGKILL')));
  return run;
}

it('mosquitto_pub moves a van, curl watches it, and one worker of a NATS queue group gets its alert', async (context) => {
  for (const program of ['curl', 'mosquitto_pub']) needProgram(program, context);
  const [mosquitto, nats] = [await startServer('mosquitto', context), await startServer('nats-server', context)];
  for (const server of [mosquitto, nats]) onTestFinished(server.close);
  const ports = { 7400: await freePort(), 1883: mosquitto.port, 4222: nats.port };
  const of = (language: string) => samplesOf('docs/fleet.md', language, ports);
  const folder = scratchFolder({
    'fleet.yaml': of('yaml')[0],
    'zones.geojson': of('json')[0],
    'worker.mjs': of('js')[0],
  });
  symlinkSync(join(root, 'node_modules'), join(folder, 'node_modules'));
  const [serve, watch, drive] = of('sh');

  const broker = shell(`PORT=${ports[7400]}\n${serve}`, folder);
  const workers = [0, 1].map(() => shell(`"${process.execPath}" worker.mjs`, folder));
  await eventually(() => expect(broker.stdout, broker.stderr).toContain(`:${ports[7400]}`));
  const curl = shell(watch);
  await eventually(() => expect(curl.stdout).toContain('event: ready'));
  await eventually(() => expect(workers.map(({ stdout }) => stdout)).toEqual(['waiting\n', 'waiting\n']));
  await shell(drive).ended;

  const alerts = () =>
    workers.flatMap(({ stdout }) =>
      stdout
        .trim()
        .split('\n')
        .slice(1)
        .map((line) => JSON.parse(line)),
    );
  await eventually(() => expect(curl.stdout).toMatch(/event: (enter|update)\ndata: \{"key":"van-7".*"lat":60.165/));
  await eventually(() => expect(alerts()).toMatchObject([{ key: 'van-7', zone: 'Depot', kind: 'enter' }]));
});

it('curl and Python print what the page on HTTP says', async (context) => {
  for (const program of ['curl', 'python3']) needProgram(program, context);
  const broker = await startBroker({ port: 0, http: true, logLevel: 'silent' });
  onTestFinished(() => broker.close());
  const of = (language: string) => samplesOf('docs/http.md', language, { 7400: new URL(broker.url).port })[0];
  const curl = shell(of('sh'));
  await curl.ended;
  expect(curl.stdout.replace(/(?<="nodeId":")[^"]+/, '…')).toBe(of('text'));
  const python = shell('python3 vans.py', scratchFolder({ 'vans.py': of('python') }));
  await python.ended;
  expect(python.stdout, python.stderr).toBe(`${/print.* # (.*)/.exec(of('python'))[1]}\n`);
});
