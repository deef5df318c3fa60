// One camera for all scenes. plotly's own forgets a zoom or a touch at the next frame, cannot be
// pinched, and keeps the page from scrolling, so the page takes the gestures itself.
class Camera {
  static HOME = { bearing: -1.35, elevation: 0.6, zoom: 1, centre: [0, 0, 0] };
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

  // Moves the point that the camera looks at, so that the scene follows the pointer.
  pan(rightPx, downPx, element) {
    const { bearing, elevation, centre } = this.pose;
    const perPx = (2 * Camera.HALF_VIEW * this.distance(element)) / element.clientHeight;
    const right = [-Math.sin(bearing), Math.cos(bearing), 0];
    const up = [-Math.cos(bearing) * Math.sin(elevation), -Math.sin(bearing) * Math.sin(elevation), Math.cos(elevation)];
    this.pose.centre = centre.map((value, axis) => value + perPx * (downPx * up[axis] - rightPx * right[axis]));
    this.onMove();
  }

  // One finger only turns, and only while it moves sideways, since a swipe up or down scrolls.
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
      const rightPx = (event.clientX - before.clientX) / held.size;
      const downPx = (event.clientY - before.clientY) / held.size;
      if (beforePx || event.shiftKey || event.buttons > 1) {
        this.pan(rightPx, downPx, element);
        this.move(0, 0, beforePx ? gapPx() / beforePx : 1);
      } else if (event.pointerType !== "touch") {
        this.move(rightPx, downPx, 1);
      } else if (Math.abs(rightPx) > 2 * Math.abs(downPx)) {
        this.move(rightPx, 0, 1);
      }
    });
    element.addEventListener("lostpointercapture", (event) => held.delete(event.pointerId));
    element.addEventListener("contextmenu", (event) => event.preventDefault());
    // Two fingers that move up or down together pan, and must not scroll the page.
    element.addEventListener("touchmove", (event) => event.touches.length > 1 && event.preventDefault(), { passive: false });
    element.addEventListener("wheel", (event) => {
      event.preventDefault();
      const scrolledPx = event.deltaY * (event.deltaMode ? 30 : 1);
      this.move(0, 0, Math.exp(-scrolledPx / 600));
    }, { passive: false });
  }

  // A point of the unit box, as far to the right, upwards and towards the eye.
  static seen(point, { bearing, elevation, centre }) {
    const [x, y, height] = point.map((value, axis) => value - centre[axis]);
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
    const { bearing, elevation, centre } = this.pose;
    const distance = this.distance(element);
    const level = distance * Math.cos(elevation);
    const center = { x: centre[0], y: centre[1], z: centre[2] + Camera.AIM_Z };
    const eye = { x: center.x + level * Math.cos(bearing), y: center.y + level * Math.sin(bearing), z: center.z + distance * Math.sin(elevation) };
    return { eye, center, up: { x: 0, y: 0, z: 1 } };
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
