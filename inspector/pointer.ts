import { byId, write } from './dom.js';
import type { Dot } from './dots.js';
import type { MapView } from './map-view.js';
import type { Scene } from './scene.js';

const PICK_PX = 14;
/** A press that moves further than this is a drag. */
const CLICK_PX = 4;

export interface Picks {
  click(dot: Dot | undefined): void;
  doubleClick(dot: Dot): void;
}

/** Dragging, zooming, pointing and clicking on the map. */
export function watchPointer(map: MapView, scene: Scene, picks: Picks): void {
  const { camera } = map;
  const [canvas, tip] = [byId('live'), byId('tip')];
  const dotUnder = ({ offsetX, offsetY }: MouseEvent): Dot | undefined =>
    scene.dots.nearest(camera.worldX(offsetX), camera.worldY(offsetY), PICK_PX / camera.scale);
  const zoom = (factor: number, x?: number, y?: number): void => {
    camera.zoom(factor, x, y);
    map.refresh();
  };
  let press: { x: number; y: number; isDrag: boolean } | undefined;
  /** The first click of two changes the panels, and the object walks on meanwhile. */
  let clicked: Dot | undefined;

  canvas.onpointerdown = ({ offsetX, offsetY, pointerId }) => {
    press = { x: offsetX, y: offsetY, isDrag: false };
    canvas.setPointerCapture(pointerId);
  };
  canvas.onpointermove = (event) => {
    const { offsetX: x, offsetY: y, buttons } = event;
    if (press && buttons > 0 && (press.isDrag || Math.hypot(x - press.x, y - press.y) > CLICK_PX)) {
      camera.pan(x - press.x, y - press.y);
      press = { x, y, isDrag: true };
      map.isFollowing = false;
      map.refresh();
    }
    const dot = buttons > 0 ? undefined : dotUnder(event);
    canvas.style.cursor = dot ? 'pointer' : 'grab';
    tip.hidden = !dot;
    if (!dot) return;
    write(tip, `${dot.id}\n${dot.type}, on broker ${scene.cluster.badgeOf(dot.broker).letter}`);
    const left = Math.min(x + 14, camera.width - tip.offsetWidth);
    tip.style.translate = `${left}px ${Math.min(y + 14, camera.height - tip.offsetHeight)}px`;
  };
  canvas.onpointerleave = () => {
    tip.hidden = true;
  };
  canvas.onclick = (event) => {
    if (press?.isDrag || event.detail > 1) return;
    clicked = dotUnder(event);
    picks.click(clicked);
  };
  canvas.ondblclick = () => clicked && picks.doubleClick(clicked);
  canvas.addEventListener(
    'wheel',
    (event) => {
      event.preventDefault();
      zoom(Math.exp(-event.deltaY * (event.deltaMode === 0 ? 0.002 : 0.05)), event.offsetX, event.offsetY);
    },
    { passive: false },
  );
  byId('zoom-in').onclick = () => zoom(1.6);
  byId('zoom-out').onclick = () => zoom(1 / 1.6);
  byId('fit').onclick = () => map.fit();
}
