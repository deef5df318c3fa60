// One camera for all scenes. plotly's own forgets a zoom or a touch at the next frame, cannot be
// pinched, and keeps the page from scrolling, so the page takes the gestures itself.
class Camera {
  static HOME = { bearing: -1.35, elevation: 0.6, zoom: 1 };
  static HALF_VIEW = Math.tan(Math.PI / 8); // plotly's, from the middle to the top
  static TURN_PER_PX = 0.008;
  static TICKS_PX = [44, 38]; // the room that they need beside the box and below it
  static AIM_Z = -0.14; // The near edge looks larger, so the box is in the middle if we aim low.

  constructor(sceneLayout, onMove) {
    this.ranges = ["xaxis", "yaxis", "zaxis"].map((axis) => sceneLayout[axis].range);
    this.sizes = ["x", "y", "z"].map((axis) => sceneLayout.aspectratio[axis]);
    this.onMove = onMove;
    this.pose = { ...Camera.HOME };
  }

  reset() {
    this.pose = { ...Camera.HOME };
    this.onMove();
  }

  move(turnPx, tiltPx, zoom) {
    const within = (value, low, high) => Math.min(Math.max(value, low), high);
    this.pose.bearing -= turnPx * Camera.TURN_PER_PX;
    this.pose.elevation = within(this.pose.elevation + tiltPx * Camera.TURN_PER_PX, 0, 1.5);
    this.pose.zoom = within(this.pose.zoom * zoom, 0.4, 8);
    this.onMove();
  }

  // One finger turns only sideways, since the browser takes a swipe up or down to scroll.
  follow(element) {
    const held = new Map();
    const gapPx = () => {
      const [one, other] = held.values();
      return Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) + 1;
    };
    element.addEventListener("pointerdown", (event) => {
      element.setPointerCapture(event.pointerId);
      held.set(event.pointerId, event);
    });
    element.addEventListener("pointermove", (event) => {
      const before = held.get(event.pointerId);
      if (!before) return;
      const beforePx = held.size > 1 ? gapPx() : null;
      held.set(event.pointerId, event);
      const turnPx = (event.clientX - before.clientX) / held.size;
      const tiltPx = (event.clientY - before.clientY) / held.size;
      this.move(turnPx, tiltPx, beforePx ? gapPx() / beforePx : 1);
    });
    element.addEventListener("lostpointercapture", (event) => held.delete(event.pointerId));
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const scrolledPx = event.deltaY * (event.deltaMode ? 30 : 1);
      this.move(0, 0, Math.exp(-scrolledPx / 600));
    }, { passive: false });
  }

  // A point of the unit box, as far to the right, upwards and towards the eye.
  static seen([x, y, height], { bearing, elevation }) {
    const z = height - Camera.AIM_Z;
    const ahead = x * Math.cos(bearing) + y * Math.sin(bearing);
    return [
      y * Math.cos(bearing) - x * Math.sin(bearing),
      z * Math.cos(elevation) - ahead * Math.sin(elevation),
      z * Math.sin(elevation) + ahead * Math.cos(elevation),
    ];
  }

  // At home, the box and its axes just fit this element.
  distance(element) {
    const [wide, high] = [element.clientWidth, element.clientHeight].map(
      (sizePx, axis) => Math.max(sizePx - 2 * Camera.TICKS_PX[axis], 1) / element.clientHeight,
    );
    const needs = [0, 1, 2, 3, 4, 5, 6, 7].map((bits) => {
      const corner = this.sizes.map((size, axis) => ((bits >> axis) & 1 ? size : -size) / 2);
      const [right, up, near] = Camera.seen(corner, Camera.HOME);
      return near + Math.max(Math.abs(right) / wide, Math.abs(up) / high) / Camera.HALF_VIEW;
    });
    return Math.max(...needs) / this.pose.zoom;
  }

  forPlotly(element) {
    const { bearing, elevation } = this.pose;
    const distance = this.distance(element);
    const level = distance * Math.cos(elevation);
    const eye = { x: level * Math.cos(bearing), y: level * Math.sin(bearing), z: distance * Math.sin(elevation) + Camera.AIM_Z };
    return { eye, center: { x: 0, y: 0, z: Camera.AIM_Z }, up: { x: 0, y: 0, z: 1 } };
  }

  // Where a position is drawn in the element, or null if it is behind the eye.
  pixel(position_m, element) {
    const point = position_m.map((value, axis) => {
      const [low, high] = this.ranges[axis];
      return ((value - low) / (high - low) - 0.5) * this.sizes[axis];
    });
    const [right, up, near] = Camera.seen(point, this.pose);
    const depth = this.distance(element) - near;
    const scale = element.clientHeight / 2 / Camera.HALF_VIEW / depth;
    return depth > 0 ? [element.clientWidth / 2 + right * scale, element.clientHeight / 2 - up * scale] : null;
  }
}
