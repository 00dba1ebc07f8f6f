import { expect, test } from 'vitest';
import { crowd, expectRows, read, refusal, write } from './samples.js';

const rows = crowd();
const text = `when,Who,y,junk,x\n${write(rows, 'frame,id,x,vx,y')}`;

test.each(['frame,id,x,-,y', ' Frame, ID, X, -, Y ', 'frame=when,id=who,x=3,y=5', 'x=y,y=x'])(
  '--columns %j overrides the header',
  (columns) => expectRows(read(text, columns), rows),
);

test.each([
  ['', 'give either roles in file order'],
  ['frame,id,x=3', 'give either roles in file order'],
  ['frame,id,x,w', '"w" is not a role'],
  ['frame,id,x,x', 'x is given twice'],
  ['x=3,y=3', 'column 3 ("y") has two roles'],
  ['x=0', 'there is no column 0; the file has columns 1 to 5'],
  ['frame,id,-,-,x,y', 'there is no column 6'],
  ['id=player', 'no column is named "player"; use a number from 1 to 5, or one of "when", "Who"'],
])('--columns %j is refused', (columns, problem) => {
  expect(refusal(text, columns)).toContain(`walk.csv: --columns "${columns}": ${problem}`);
});
