import type { Input } from '../authoritative/rules.js';

/** A finger this near to the middle of the screen, where the avatar is, asks for no move. */
const DEAD_PX = 16;

/** Listens to keys and the pointer, and returns a function that tells which way the player wants to go now. */
export function listen(canvas: HTMLElement, act: (action: string) => void): () => Input | undefined {
  const down = new Set<string>();
  let pointer: Input | undefined;
  addEventListener('keydown', (event) => {
    down.add(event.code);
    if (event.code === 'KeyH' && !event.repeat) act('heal');
    if (event.code !== 'Space') return;
    event.preventDefault();
    act('attack');
  });
  for (const button of document.querySelectorAll('button')) button.onclick = () => act(button.id);
  addEventListener('keyup', ({ code }) => down.delete(code));
  addEventListener('blur', () => down.clear());
  const point = ({ buttons, clientX, clientY }: PointerEvent): void => {
    const [dx, dy] = [clientX - innerWidth / 2, clientY - innerHeight / 2];
    pointer = buttons > 0 && Math.hypot(dx, dy) > DEAD_PX ? { dx, dy } : undefined;
  };
  canvas.onpointerdown = canvas.onpointermove = canvas.onpointerup = point;
  canvas.onpointerleave = () => {
    pointer = undefined;
  };
  const held = (...codes: string[]): number => Number(codes.some((code) => down.has(code)));
  return () => {
    const dx = held('KeyD', 'ArrowRight') - held('KeyA', 'ArrowLeft');
    const dy = held('KeyS', 'ArrowDown') - held('KeyW', 'ArrowUp');
    return dx === 0 && dy === 0 ? pointer : { dx, dy };
  };
}
