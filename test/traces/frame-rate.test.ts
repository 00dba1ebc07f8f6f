import { expect, test } from 'vitest';
import { crowd, expectRows, read, refusal, write } from './samples.js';

const rows = crowd();
const START_MS = Date.UTC(2024, 4, 1, 23, 59, 59);
const iso = (frame) => new Date(START_MS + frame * 250).toISOString();
const timed = (time) => rows.map((row) => ({ ...row, time: time(row.frame) }));
const withTimes = (...times) => `time,id,x,y\n${times.map((time) => `${time},a,0,0\n`).join('')}`;

test.each([
  ['# framerate: 25.00\n', 25],
  ['Recorded at 12.5 fps\n', 12.5],
  ['# frame rate = 30000/1001\n', 30000 / 1001],
  ['# no rate here\n', undefined],
])('the frame rate under %j is %s', (line, fps) => {
  expect(read(`${line}frame,id,x,y\n${write(rows)}`).fps).toBe(fps);
});

test.each([
  ['time', (frame) => 3 + frame / 4],
  ['time_ms', (frame) => frame * 250],
  ['timestamp', (frame) => START_MS + frame * 250],
  ['timestamp', (frame) => START_MS / 1000 + frame / 4],
  ['timestamp', iso],
  ['t', (frame) => iso(frame).replace('T', ' ').replace('Z', '')],
  ['t', (frame) => (frame % 2 ? iso(frame) : iso(frame + 4 * 3600).replace('Z', '+01:00'))],
])('a column of times named %s becomes frames and a rate (%#)', (name, time) => {
  const trace = read(`${name},id,x,y\n${write(timed(time), 'time,id,x,y')}`);
  expectRows(trace, rows);
  expect(trace.fps).toBe(4);
});

test.each([(frame) => frame / 4, iso])('finds a time column with no header (%#)', (time) => {
  const trace = read(write(timed(time), 'id,time,x,y', ' '));
  expectRows(trace, rows);
  expect(trace.fps).toBe(4);
});

test('joins a date column to a time of day', () => {
  const text = write(
    timed((frame) => iso(frame).replace('T', ',')),
    'time,id,x,y',
  );
  expectRows(read(`date,time,id,x,y\n${text}`), rows);
});

test('a time column beside the frames gives the rate', () => {
  expect(
    read(
      `frame,time,id,x,y\n${write(
        timed((frame) => frame / 20),
        'frame,time,id,x,y',
      )}`,
    ).fps,
  ).toBe(20);
});

test('rounded times stay on their grid, and uneven ones become milliseconds', () => {
  const framesOf = ({ frames, fps }) => [frames.map(({ frame }) => frame), fps];
  expect(framesOf(read(withTimes(0, 0.033, 0.067, 0.1, 0.2)))).toEqual([[0, 1, 2, 3, 6], 30]);
  expect(framesOf(read(withTimes(1, 1.04, 1.1, 1.125)))).toEqual([[0, 40, 100, 125], 1000]);
});

test('whole times of no stated unit give no rate, unless --columns calls them time', () => {
  expect(read(withTimes(0, 2, 4)).fps).toBeUndefined();
  expect(read(withTimes(0, 2, 4), 'time=1').fps).toBe(0.5);
});

test.each([
  [['01/02/2024 23:59:59', '02/02/2024 00:00:00'], 'line 3', 'day and month cannot be told apart'],
  [['2024-02-28T10:00:00', '2024-02-30T10:00:00'], 'line 3', 'not in the calendar'],
  [['2024-02-28T10:00:00', '2024-02-28T10:00:01Z'], 'line 3', 'in every row or in none'],
  [[45356.41667, 45356.41668], 'line 2', "a spreadsheet's count of days"],
])('refuses the times %j', (times, line, problem) => {
  expect(refusal(withTimes(...times))).toMatch(new RegExp(`${line}: .*${problem}`));
});
