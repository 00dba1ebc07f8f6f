import { expect, test } from 'vitest';
import { readClaimMessage, writeClaimMessage } from '../../broker/ownership/claims/messages.js';
import { pack, unpack } from '../../protocol/codec/values.js';

const common = {
  kind: 'claim',
  address: '1:tk',
  ticket: 7,
  user: 'ann',
  revision: 2,
  epoch: 5,
  incarnation: 1,
} as const;
const claim = { ...common, stateId: 'b.2', lineage: 'a.1', generation: 3, transferTokens: ['secret'] };
const onTheWire = { ...common, life: 'b.2', line: 'a.1', term: 3, will: ['secret'] };

test('a claim goes between brokers under the keys that released brokers use', () => {
  expect(unpack(writeClaimMessage(claim))).toEqual(onTheWire);
  expect(readClaimMessage(pack(onTheWire))).toEqual(claim);
});
