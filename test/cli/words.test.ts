import { expect, test } from 'vitest';
import { printable } from '../../cli/printable.js';
import { parseWords } from '../../cli/words.js';
import { toJson } from '../../protocol/codec/json.js';

test.each([
  ['12.5', 12.5],
  ['-3e2', -300],
  ['true', true],
  ['red', 'red'],
  ['', ''],
  ['a=b', 'a=b'],
  ['007', '007'],
  ['12345678901234567890', '12345678901234567890'],
  ['"12"', '12'],
  ['"1..2"', '1..2'],
  ['../up', '../up'],
  ['-1.5..2', [-1.5, 2]],
  ['10..', { gte: 10 }],
  ['..10', { lte: 10 }],
  ['{"in":[1,2]}', { in: [1, 2] }],
])('in a filter, v=%s is %j', (text, value) => {
  expect(parseWords([`v=${text}`], 'filter')).toEqual({ v: value });
});

test('words and JSON objects combine', () => {
  expect(parseWords(['a=1', '{"b": [0, 2]}'], 'filter')).toEqual({ a: 1, b: [0, 2] });
});

test.each([
  ['filter', ['red'], 'expected name=value, name=low..high or a JSON object'],
  ['filter', ['x>=5'], 'expected name=value'],
  ['filter', ['x=1..a'], 'filter.x: a range is low..high'],
  ['filter', ['x=1...5'], 'filter.x: a range is low..high'],
  ['filter', ['{x:1}'], 'is not valid JSON'],
  ['attrs', ['x=1..2'], 'attrs.x: "1..2" is a range'],
  ['attrs', ['x=1', '{"x":2}'], 'attrs.x: is given twice'],
])('%s %j is refused', (kind, words, message) => {
  expect(() => parseWords(words, kind)).toThrow(message);
});

test('printable text has no control characters, and JSON keeps its meaning', () => {
  expect(printable('é😀\x1b[2J\x9b\r\x7f\u202e\n')).toBe('é😀\\u001b[2J\\u009b\\u000d\\u007f\\u202e\n');
  expect(JSON.parse(printable(toJson(['\\\x9b\u2028'])))).toEqual(['\\\x9b\u2028']);
});

test('bytes and numbers that JSON lacks are still shown', () => {
  expect(toJson([Buffer.from('hi'), Number.NaN])).toBe('[{"base64":"aGk="},"NaN"]');
});
