// The text over the game: the player's own figures, and who else is in view.
import type { Point } from '../authoritative/rules.js';
import type { Figure } from './draw.js';
import { looksOf } from './looks.js';

const placeOf = ({ x, y }: Point): string => `${x.toFixed(1)}, ${y.toFixed(1)}`;

export const byId = (id: string): HTMLInputElement => document.getElementById(id) as HTMLInputElement;

export function write(id: string, text: string): void {
  if (byId(id).textContent !== text) byId(id).textContent = text;
}

export function showHud(me: Figure, gold: number, others: readonly Figure[]): void {
  write('name', looksOf(me.id).name);
  write('gold', String(gold));
  write('place', placeOf(me));
  byId('others').replaceChildren(
    ...others.map((other) => {
      const { name, colour } = looksOf(other.id);
      const item = document.createElement('li');
      item.textContent = `${name} at ${placeOf(other)}`;
      item.style.color = colour;
      return item;
    }),
  );
}
