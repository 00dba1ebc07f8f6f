import type { Box } from '../base/box.js';
import type { Axes } from '../protocol/survey.js';
import { Camera } from './camera.js';
import { byId } from './dom.js';
import { drawCells } from './draw-cells.js';
import { drawDoors } from './draw-doors.js';
import { drawDots } from './draw-dots.js';
import { drawViews } from './draw-views.js';
import { GroundLayer } from './ground-layer.js';
import type { Scene } from './scene.js';

const penOf = (id: string): CanvasRenderingContext2D =>
  byId<HTMLCanvasElement>(id).getContext('2d') as CanvasRenderingContext2D;

/** Lengths are alike both ways in a world and on x and y, and nearly so in degrees. Other axes have nothing in common. */
function stretchFor(axes: Axes | undefined, { y0, y1 }: Box): number | undefined {
  if (!axes || (axes[0] === 'x' && axes[1] === 'y')) return 1;
  if (!/^(lon|lng|longitude) (lat|latitude)$/.test(axes.join(' '))) return undefined;
  return -1 / Math.max(0.1, Math.cos(((y0 + y1) * Math.PI) / 360));
}

/** Two canvases: the ground, drawn again only when the camera moves, and above it all that moves. */
export class MapView {
  readonly camera = new Camera();
  /** Whether the camera keeps the chosen node in sight. Dragging the map ends that. */
  isFollowing = false;
  readonly #scene: Scene;
  readonly #ground = penOf('ground');
  readonly #live = penOf('live');
  readonly #groundLayer = new GroundLayer(this.#ground);
  /** What has been fitted. On open ground it only grows, or the map would never hold still. */
  #extent: Box | undefined;
  #isDue = false;

  constructor(scene: Scene) {
    this.#scene = scene;
    this.#resize();
    new ResizeObserver(() => this.#resize()).observe(this.#live.canvas);
  }

  fit(): void {
    this.camera.isFitting = true;
    this.#extent = undefined;
    this.refresh();
  }

  /** Call it when the scene or the camera has changed. */
  refresh(): void {
    if (this.camera.isFitting) this.#fitWorld();
    this.#drawSoon();
  }

  #drawSoon(): void {
    if (!this.#isDue) requestAnimationFrame((nowMs) => this.#draw(nowMs));
    this.#isDue = true;
  }

  #fitWorld(): void {
    const { ground, dots, survey } = this.#scene;
    const axes = survey?.axes;
    const [box, old] = [ground ? undefined : withinReach(dots.bounds()), this.#extent];
    if (ground) this.#extent = ground.box;
    else if (box && !(old && box.x0 >= old.x0 && box.y0 >= old.y0 && box.x1 <= old.x1 && box.y1 <= old.y1)) {
      const [width, height] = [box.x1 - box.x0, box.y1 - box.y0];
      const stretch = stretchFor(axes, box);
      const sides = stretch === undefined ? [width, height] : [Math.max(width, height), Math.max(width, height)];
      const [roomX, roomY] = sides.map((side, axis) =>
        // Less room than this would be lost in rounding.
        Math.max(0.08 * side || (stretch === 1 ? 50 : 1), 1e-9 * Math.abs(axis ? box.y0 : box.x0)),
      );
      const { x0, y0, x1, y1 } = old ?? box;
      this.#extent = {
        x0: Math.min(x0, box.x0 - roomX),
        y0: Math.min(y0, box.y0 - roomY),
        x1: Math.max(x1, box.x1 + roomX),
        y1: Math.max(y1, box.y1 + roomY),
      };
    }
    const extent = this.#extent ?? { x0: -100, y0: -100, x1: 100, y1: 100 };
    this.camera.fit(extent, stretchFor(axes, extent));
  }

  #resize(): void {
    const { camera } = this;
    const { clientWidth, clientHeight } = this.#live.canvas;
    [camera.width, camera.height] = [clientWidth, clientHeight];
    for (const context of [this.#ground, this.#live]) {
      context.canvas.width = Math.round(clientWidth * devicePixelRatio);
      context.canvas.height = Math.round(clientHeight * devicePixelRatio);
      context.scale(devicePixelRatio, devicePixelRatio);
    }
    this.#groundLayer.forget();
    this.refresh();
  }

  #draw(nowMs: number): void {
    const [scene, camera, live] = [this.#scene, this.camera, this.#live];
    this.#isDue = false;
    if (scene.dots.advance(nowMs)) this.#drawSoon();
    const { lead } = scene;
    if (lead && this.isFollowing) camera.keep(lead.x, lead.y);
    this.#groundLayer.show(camera, scene);
    live.clearRect(0, 0, camera.width, camera.height);
    for (const draw of [drawCells, drawViews, drawDoors, drawDots]) draw(live, camera, scene);
  }
}

/** A box whose sides and their ratio are finite. */
function withinReach(box: Box | undefined): Box | undefined {
  const near = (value: number): number => Math.max(-1e100, Math.min(1e100, value));
  return box && { x0: near(box.x0), y0: near(box.y0), x1: near(box.x1), y1: near(box.y1) };
}
