import { expect, test } from 'vitest';
import { ClusterTime } from '../../broker/cluster-time.js';
import { Claims } from '../../broker/ownership/claims/claims.js';
import { Driver } from '../../testing/driver.js';
import { Process } from '../../testing/process.js';
import { Timeline } from '../../testing/timeline.js';

/** Two brokers' claims, whose messages wait until they are delivered. */
function pair() {
  const timeline = new Timeline();
  const driver = new Driver(timeline);
  const clock = new Process(timeline, driver, () => 0);
  const inbox = { near: [], far: [] };
  const carrier = { send: (to, message) => inbox[to].push(message), suspect() {} };
  const [near, far] = ['near', 'far'].map((id) => new Claims(clock, new ClusterTime(clock), id, carrier));
  const toFar = () => inbox.far.splice(0).map((message) => far.receive('near', message));
  const toNear = () => inbox.near.splice(0).map((message) => near.receive('far', message));
  const exchange = () => toFar().length + toNear().length > 0 && exchange();
  near.peerChanged('far', true);
  far.peerChanged('near', true);
  exchange();
  return { driver, near, toFar, exchange };
}

function claim(claims: Claims, key: string, nodeId: string, options) {
  const row = { topic: 'things', key, from: { nodeId }, serial: 1, incarnation: 0, epoch: 0 };
  const outcome = { status: 'pending' };
  const ticket = claims.claim(row as never, false, options, {
    granted: () => Object.assign(outcome, { status: 'granted' }),
    denied: () => Object.assign(outcome, { status: 'denied' }),
    transferTokensSet() {},
  });
  return { outcome, ticket };
}

// The far home takes the key from its holder, but an outage holds its answers up. The near broker decides without it, for the
// holder, which has voided the token meanwhile. Some of these keys have each broker as their home.
test.each(['a', 'b', 'c', 'd'])('a denial from before an outage does not leave the key %s with nobody', async (key) => {
  const { driver, near, toFar, exchange } = pair();
  const holder = claim(near, key, 'owner', { transferTokens: ['token'] });
  exchange();
  const heir = claim(near, key, 'standby', { token: 'token' });
  toFar();
  near.amend(holder.ticket, [], 1);
  near.peerFellSilent('far', true);
  await driver.runFor(1000);
  near.peerFellSilent('far', false);
  exchange();
  await driver.runFor(1000);
  exchange();
  expect([holder, heir].map(({ outcome }) => outcome.status).sort()).toEqual(['denied', 'granted']);
});
