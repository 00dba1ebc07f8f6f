// What a host keeps of the calls to one object is shared fairly among the callers.
import { expect, test } from 'vitest';
import { CallLog } from '../../client-sdk/ownership/standby/call-log.js';
import { CallQueue } from '../../client-sdk/ownership/transfer/call-queue.js';

const clock = { now: () => 0, randomBytes: (count: number) => new Uint8Array(count) };

test('a full call queue turns away the calls of whoever has filled it', () => {
  const [ran, refused] = [[], []];
  const answers = {
    run: (_, { caller, seq }) => ran.push(`${caller.nodeId} ${seq}`),
    refuse: ({ caller, seq }, code) => refused.push(`${caller.nodeId} ${seq} ${code}`),
  };
  const queue = CallQueue.of({ client: { clock, graceMs: 2000, tickMs: 50 } }, { answers });
  const call = (nodeId: string, seq: number) => queue.take({ caller: { nodeId }, seq, afterSeq: 0 });
  queue.pause();
  for (let seq = 1; seq <= 10_001; seq++) call('flooder', seq);
  call('honest', 1);
  call('honest', 2);
  queue.resume();
  expect(refused).toEqual([10_001, 10_000, 9999].map((seq) => `flooder ${seq} limit-exceeded`));
  expect([ran.length, ran.slice(-3)]).toEqual([10_000, ['flooder 9998', 'honest 1', 'honest 2']]);
});

test('a full call log forgets the answers of whoever has filled it', () => {
  const log = new CallLog({ clock, graceMs: 2000 }, 0);
  const answer = (caller: string, seq: number) => {
    log.noteCall(caller, seq);
    return [...log.noteAnswer(caller, [seq, seq, 1, new Uint8Array(10_000)])];
  };
  for (let seq = 1; seq <= 40; seq++) expect(answer('flooder', seq)).toEqual([]);
  expect([answer('honest', 1), answer('honest', 2)]).toEqual([['flooder'], ['flooder']]);
  expect(['honest', 'flooder'].map((caller) => log.answersFrom(caller, 0).length)).toEqual([2, 24]);
});
