import { expect, it } from 'vitest';
import type { Clock } from '../../base/clock.js';
import { FlowControl } from '../../broker/sessions/flow-control.js';
import { Writer } from '../../protocol/codec/bytes.js';
import type { Connection } from '../../transports/connection.js';

it('a released node that becomes a host while it owes an echo is not reported ever later', () => {
  let nowMs = 0;
  const flow = new FlowControl({ now: () => nowMs } as Clock, {} as Connection, false, 250);
  flow.sending(0, nowMs, new Writer());
  flow.echo(undefined, 0);
  nowMs = 1000;
  flow.sending(4000, nowMs, new Writer());
  nowMs = 1100;
  expect(flow.lagMs).toBe(100);
  flow.exempt();
  nowMs = 60_000;
  expect(flow.lagMs).toBe(0);
});
