import { expect, test } from 'vitest';
import { Deferred } from '../../base/deferred.js';
import { settingsFrom } from '../../broker/config/settings.js';
import { BrokerCore } from '../../broker/core.js';
import type { Backbone } from '../../transports/backbone.js';
import { virtualTime } from '../protocol/virtual-time.js';

test('a broker that is closed while it connects leaves the backbone, and starts no heartbeat', async () => {
  const { clock, pass, timers } = virtualTime();
  const opening = new Deferred<Backbone>();
  const done: string[] = [];
  const core = new BrokerCore(settingsFrom({ logLevel: 'silent' }), clock, { backbone: () => opening.promise });
  void core.join();
  await core.halt();
  opening.resolve({ maxPacketBytes: 1024, send: () => done.push('sent'), close: async () => void done.push('closed') });
  await new Promise(setImmediate);
  pass(10_000);
  expect([done, timers()]).toEqual([['closed'], 0]);
});
