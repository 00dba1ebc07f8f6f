import { expect, test, vi } from 'vitest';
import { Scope } from '../../tooling/scope.js';

test('an inner scope closes when its work ends, and leaves the outer one running', async () => {
  const [outer, close] = [new Scope(), vi.fn()];
  expect(await outer.within(async (inner) => inner.onClose(close) ?? 'done')).toBe('done');
  expect(close).toHaveBeenCalledOnce();
  expect(await outer.wait(Promise.resolve(1))).toBe(1);
});

test('an inner scope stops with the outer one, and none starts after that', async () => {
  const [outer, close] = [new Scope(), vi.fn()];
  const working = outer.within((inner) => inner.onClose(close) ?? inner.sleep(Number.POSITIVE_INFINITY));
  outer.stop(new Error('enough'));
  await expect(working).rejects.toThrow('enough');
  await expect(outer.within(close)).rejects.toThrow('enough');
  expect(close).toHaveBeenCalledOnce();
});
