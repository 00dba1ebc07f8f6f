// Which part of town is on the screen, and the gestures that change that.
import { type Metres, toLatLon } from '../town.js';
import { byId } from './elements.js';

const FIRST_SPAN_METRES = 8400;
const METRES_PER_PIXEL = { least: 1, most: 40 };
/** A press that moves less far is a click. */
const DRAG_PIXELS = 5;
/** Vans are watched a little past the edge, so that they glide into view. */
const BEYOND_PIXELS = 40;

export interface CameraListener {
  moved(): void;
  clicked(place: Metres): void;
}

/** The map's own units are metres east and south of the centre of town. */
export class Camera {
  metresPerPixel: number;
  readonly #map: SVGSVGElement;
  readonly #listener: CameraListener;
  #centre: Metres = [0, 0];

  constructor(map: SVGSVGElement, listener: CameraListener) {
    this.#map = map;
    this.#listener = listener;
    this.metresPerPixel = FIRST_SPAN_METRES / Math.max(map.clientWidth, map.clientHeight);
    new ResizeObserver(() => this.#show()).observe(map);
    map.onpointerdown = (press) => this.#drag(press);
    map.onwheel = (event) => {
      event.preventDefault();
      this.#zoom(event.deltaY > 0 ? 1.15 : 1 / 1.15, this.#placeOf(event));
    };
    byId('zoom-in').onclick = () => this.#zoom(1 / 2, this.#centre);
    byId('zoom-out').onclick = () => this.#zoom(2, this.#centre);
  }

  /** West, south, east and north, in degrees. */
  get bbox(): number[] {
    return [-1, 1].flatMap((side) => {
      const reach = (pixels: number): number => side * (pixels / 2 + BEYOND_PIXELS) * this.metresPerPixel;
      const [east, north] = this.#centre;
      const { lon, lat } = toLatLon([east + reach(this.#map.clientWidth), north + reach(this.#map.clientHeight)]);
      return [lon, lat];
    });
  }

  /** Puts something at a place, drawn in pixels whatever the zoom. */
  put(element: Element, [east, north]: Metres): void {
    element.setAttribute('transform', `translate(${east} ${-north}) scale(${this.metresPerPixel})`);
  }

  #placeOf({ clientX, clientY }: MouseEvent): Metres {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(this.#map.getScreenCTM()?.inverse());
    return [x, -y];
  }

  #drag(press: PointerEvent): void {
    const [map, held] = [this.#map, this.#placeOf(press)];
    let hasMoved = false;
    map.setPointerCapture(press.pointerId);
    map.onpointermove = (event) => {
      hasMoved ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > DRAG_PIXELS;
      if (!hasMoved) return;
      const under = this.#placeOf(event);
      this.#centre = [this.#centre[0] + held[0] - under[0], this.#centre[1] + held[1] - under[1]];
      this.#show();
    };
    map.onpointerup = () => hasMoved || this.#listener.clicked(held);
    map.onlostpointercapture = () => {
      map.onpointermove = null;
      map.onpointerup = null;
    };
  }

  #zoom(factor: number, [east, north]: Metres): void {
    const before = this.metresPerPixel;
    this.metresPerPixel = Math.min(METRES_PER_PIXEL.most, Math.max(METRES_PER_PIXEL.least, factor * before));
    const ratio = this.metresPerPixel / before;
    this.#centre = [east + ratio * (this.#centre[0] - east), north + ratio * (this.#centre[1] - north)];
    this.#show();
  }

  #show(): void {
    const [width, height] = [this.#map.clientWidth, this.#map.clientHeight].map((side) => side * this.metresPerPixel);
    const [east, north] = this.#centre;
    this.#map.setAttribute('viewBox', `${east - width / 2} ${-north - height / 2} ${width} ${height}`);
    this.#listener.moved();
  }
}
