// Panning and zooming an SVG by its view box.

const [LEGIBLE_PIXELS, OPENING_PIXELS] = [5, 10]; // the size of lettering
const LARGEST_FIT = 1.4;
const DRAG_PIXELS = 4;

export class Viewport {
  /** `view` is the point at the middle and the pixels to a unit; null fits the picture to the container. */
  view = null;
  /** @type {(event: PointerEvent) => (() => void) | null} Whoever takes a press gives a way to call it off. */
  offerPress = () => null;
  /** @type {Map<number, {x: number, y: number}>} */
  fingers = new Map();
  picture = null;
  frame = null;

  constructor(container) {
    this.container = container;
    new ResizeObserver(() => this.resize()).observe(container);
    container.addEventListener("wheel", (event) => this.wheel(event), { passive: false });
    container.addEventListener("pointerdown", (event) => event.button < 2 && this.press(event));
    addEventListener("pointermove", (event) => this.fingers.has(event.pointerId) && this.drag(event));
    for (const type of ["pointerup", "pointercancel"]) {
      addEventListener(type, (/** @type {PointerEvent} */ event) => this.fingers.delete(event.pointerId));
    }
  }

  /** A picture too large to read whole opens at a legible size, around the element `start`. */
  show(picture, view, start) {
    const { x, y, width, height } = picture.viewBox.baseVal;
    Object.assign(this, { picture, view, frame: { x, y, width, height } });
    const lettering = Number(start?.querySelector("[font-size]")?.getAttribute("font-size"));
    if (view === undefined && lettering * this.fitted().scale < LEGIBLE_PIXELS) {
      this.view = { ...middleOf(start.getBBox()), scale: OPENING_PIXELS / lettering };
    }
    this.apply();
  }

  fitted() {
    const { clientWidth, clientHeight } = this.container;
    const scale = Math.min(clientWidth / this.frame.width, clientHeight / this.frame.height, LARGEST_FIT);
    return { ...middleOf(this.frame), scale };
  }

  get current() {
    return this.view ?? this.fitted();
  }

  set(view) {
    this.view = view;
    this.apply();
  }

  /** The top left corner stays, so that a message below the picture does not move it. */
  resize() {
    const size = [this.container.clientWidth, this.container.clientHeight];
    const [wider, taller] = size.map((length, axis) => length - (this.size ?? size)[axis]);
    this.size = size;
    if (this.view) this.pan(wider / 2, taller / 2);
    this.apply();
  }

  apply() {
    if (!this.picture || !this.container.clientHeight) return;
    const { x, y, scale } = this.current;
    const [width, height] = [this.container.clientWidth / scale, this.container.clientHeight / scale];
    this.picture.setAttribute("viewBox", `${x - width / 2} ${y - height / 2} ${width} ${height}`);
  }

  pan(right, down) {
    if (!this.picture) return;
    const { x, y, scale } = this.current;
    this.set({ x: x + right / scale, y: y + down / scale, scale });
  }

  /** The point that lies `right` and `down` pixels from the middle stays where it is. */
  zoom(factor, right = 0, down = 0) {
    if (!this.picture) return;
    const { x, y, scale: old } = this.current;
    const scale = Math.max(Math.min(this.fitted().scale / 2, 0.4), Math.min(old * factor, 6));
    this.set({ x: x + right / old - right / scale, y: y + down / old - down / scale, scale });
  }

  /** Brings an element into view, if it is not. */
  reveal(element) {
    const [inner, outer] = [element, this.container].map((part) => part.getBoundingClientRect());
    const isInside =
      inner.left >= outer.left && inner.right <= outer.right && inner.top >= outer.top && inner.bottom <= outer.bottom;
    if (!isInside) this.set({ ...middleOf(element.getBBox()), scale: this.current.scale });
  }

  wheel(event) {
    event.preventDefault();
    const { x, y } = middleOf(this.container.getBoundingClientRect());
    const pixels = event.deltaY * (event.deltaMode ? 30 : event.ctrlKey ? 5 : 1); // a pinch comes with ctrlKey
    this.zoom(Math.exp(-pixels / 500), event.clientX - x, event.clientY - y);
  }

  /** A second finger begins a pinch, whatever the first was doing. */
  press(event) {
    if (event.isPrimary) this.fingers.clear();
    this.fingers.set(event.pointerId, { x: event.clientX, y: event.clientY });
    if (this.fingers.size > 1) this.callOff?.();
    this.callOff = this.fingers.size === 1 && event.button === 0 ? this.offerPress(event) : null;
  }

  /** Once it has moved, the container takes the pointer, so that letting go clicks no symbol. */
  drag({ pointerId, clientX, clientY }) {
    const [last, now] = [this.fingers.get(pointerId), { x: clientX, y: clientY }];
    const other = [...this.fingers.values()].find((finger) => finger !== last);
    if (!this.container.hasPointerCapture(pointerId) && !other && distance(last, now) < DRAG_PIXELS) return;
    this.fingers.set(pointerId, now);
    if (this.callOff) return;
    this.container.setPointerCapture(pointerId);
    if (!other) return this.pan(last.x - now.x, last.y - now.y);
    const middle = middleOf(this.container.getBoundingClientRect());
    this.pan((last.x - now.x) / 2, (last.y - now.y) / 2);
    const factor = distance(other, now) / distance(other, last);
    if (factor && Number.isFinite(factor)) this.zoom(factor, (now.x + other.x) / 2 - middle.x, (now.y + other.y) / 2 - middle.y);
  }

  /** The point of the picture that lies under the pointer. */
  pointAt({ clientX, clientY }) {
    const [middle, { x, y, scale }] = [middleOf(this.container.getBoundingClientRect()), this.current];
    return [x + (clientX - middle.x) / scale, y + (clientY - middle.y) / scale];
  }
}

const distance = (from, to) => Math.hypot(to.x - from.x, to.y - from.y);

export function holdsMiddle(outer, inner) {
  const { x, y } = middleOf(inner);
  return outer.x < x && x < outer.x + outer.width && outer.y < y && y < outer.y + outer.height;
}

export const middleOf = ({ x, y, width, height }) => ({ x: x + width / 2, y: y + height / 2 });
