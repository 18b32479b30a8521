// Which part of the map is on the screen, and the gestures that move it.

const LEAST_SCALE = 3e-4;
const MOST_SCALE = 2;

class Viewport {
  /**
   * `handlers` has `onChange()`, `onHover(point)` and `onClick(point)`. Its `grab(point)` may give something to drag
   * instead of the map, with `move(point)` and `drop(point)`. Points are in pixels.
   */
  constructor(canvas, handlers) {
    this.canvas = canvas;
    /** The size of the first view, in units of the map. */
    this.homeSize = [1, 1];
    this.handlers = handlers;
    /** Pixels for each unit of the map. */
    this.scale = 1;
    /** Where the map's origin is on the screen. */
    this.origin = [0, 0];
    this.isHome = true;
    this.listenToPointers();
    this.listenToKeys();
    /** The size of the canvas when `origin` was last set. */
    this.size = [0, 0];
    new ResizeObserver(() => this.resize()).observe(canvas);
  }

  /** The middle of the view stays in the middle. */
  resize() {
    if (this.isHome) {
      this.home();
    } else {
      const [width, height] = this.size;
      this.size = [this.width, this.height];
      this.pan((this.width - width) / 2, (this.height - height) / 2);
    }
  }

  get width() {
    return this.canvas.clientWidth;
  }

  get height() {
    return this.canvas.clientHeight;
  }

  toScreen([x, y]) {
    return [x * this.scale + this.origin[0], y * this.scale + this.origin[1]];
  }

  toMap([x, y]) {
    return [(x - this.origin[0]) / this.scale, (y - this.origin[1]) / this.scale];
  }

  /** Whether a box of the map is on the screen, or within a marker's width of it. */
  shows(box) {
    const margin = 20;
    const [left, top] = this.toScreen([box.left, box.top]);
    const [right, bottom] = this.toScreen([box.right, box.bottom]);
    return right > -margin && bottom > -margin && left < this.width + margin && top < this.height + margin;
  }

  /** Centres a box of the map, so that it takes `share` of the screen. */
  fit({ left, top, right, bottom }, share) {
    const fillingScale = Math.min(this.width / (right - left), this.height / (bottom - top));
    this.scale = Math.min(share * fillingScale, MOST_SCALE);
    this.origin = [(this.width - (left + right) * this.scale) / 2, (this.height - (top + bottom) * this.scale) / 2];
    this.size = [this.width, this.height];
    this.isHome = false;
    this.handlers.onChange();
  }

  home() {
    const [right, bottom] = this.homeSize;
    this.fit({ left: 0, top: 0, right, bottom }, 0.95);
    this.isHome = true;
  }

  centre([x, y], scale) {
    this.scale = clamp(scale, LEAST_SCALE, MOST_SCALE);
    this.origin = [this.width / 2 - x * this.scale, this.height / 2 - y * this.scale];
    this.size = [this.width, this.height];
    this.pan(0, 0);
  }

  pan(dx, dy) {
    this.origin = [this.origin[0] + dx, this.origin[1] + dy];
    this.isHome = false;
    this.handlers.onChange();
  }

  /** The point of the screen at `[x, y]` stays where it is. */
  zoom(factor, [x, y] = [this.width / 2, this.height / 2]) {
    const change = clamp(this.scale * factor, LEAST_SCALE, MOST_SCALE) / this.scale;
    this.scale *= change;
    this.pan((this.origin[0] - x) * (change - 1), (this.origin[1] - y) * (change - 1));
  }

  listenToPointers() {
    const canvas = this.canvas;
    const pointOf = event => [event.offsetX, event.offsetY];
    const pressed = new Map();
    let dragged = 0;
    let held = null;

    canvas.onpointerdown = event => {
      canvas.setPointerCapture(event.pointerId);
      pressed.set(event.pointerId, pointOf(event));
      dragged = 0;
      held = pressed.size === 1 ? this.handlers.grab(pointOf(event)) : null;
    };
    canvas.onpointermove = event => {
      const now = pointOf(event);
      const before = pressed.get(event.pointerId);
      if (!before) {
        this.handlers.onHover(now);
        return;
      }
      const otherFinger = [...pressed.values()].find(point => point !== before);
      if (otherFinger) {
        this.zoom(distance(now, otherFinger) / (distance(before, otherFinger) || 1), otherFinger);
      } else if (held) {
        held.move(now);
      } else {
        this.pan(now[0] - before[0], now[1] - before[1]);
      }
      dragged += distance(now, before);
      pressed.set(event.pointerId, now);
    };
    canvas.onpointercancel = event => pressed.delete(event.pointerId);
    canvas.onpointerup = event => {
      pressed.delete(event.pointerId);
      if (dragged < 5) {
        held?.move(null);
        this.handlers.onClick(pointOf(event));
      } else {
        held?.drop(pointOf(event));
      }
    };

    const onWheel = event => {
      event.preventDefault();
      const speed = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 0.002 : 0.05;
      this.zoom(Math.exp(-event.deltaY * speed), pointOf(event));
    };
    canvas.addEventListener("wheel", onWheel, { passive: false });
  }

  listenToKeys() {
    const zoomIn = () => this.zoom(1.6);
    const zoomOut = () => this.zoom(1 / 1.6);
    const home = () => this.home();
    const actions = {
      ArrowLeft: () => this.pan(60, 0),
      ArrowRight: () => this.pan(-60, 0),
      ArrowUp: () => this.pan(0, 60),
      ArrowDown: () => this.pan(0, -60),
      "+": zoomIn,
      "=": zoomIn,
      "-": zoomOut,
      0: home,
    };
    this.canvas.onkeydown = event => {
      const action = actions[event.key];
      if (action && !event.ctrlKey && !event.metaKey) {
        event.preventDefault();
        action();
      }
    };
    document.getElementById("zoom-in").onclick = zoomIn;
    document.getElementById("zoom-out").onclick = zoomOut;
    document.getElementById("zoom-home").onclick = home;
  }
}
