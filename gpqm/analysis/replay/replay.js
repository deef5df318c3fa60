// Moves the figures that scene.py describes. Nothing is worked out here but where to draw.
const { times_s, sides } = JSON.parse(document.getElementById("data").textContent);
const [slider, play, time] = ["slider", "play", "time"].map((id) => document.getElementById(id));
const scenes = [...document.querySelectorAll(".scene")];
const charts = [...document.querySelectorAll(".chart")];
const CONFIG = { responsive: true, displayModeBar: false };
const FRAME_MS = 150;
const MOST_LABELS = 24;
let timer = null;
let turning = null; // Redrawing a scene would tear it from the hand that turns it.

function place(points) {
  const axis = (index) => points.map((point) => point && point[index]);
  return { x: axis(0), y: axis(1), z: axis(2) };
}

function drawScene(side, scene, frame) {
  const points = side.points_m[frame];
  const links = side.children.map((child, index) => {
    const hub = side.parents[frame][index];
    const middle = points[child].map((value, axis) => (value + points[hub][axis]) / 2);
    return { hub, middle, line: [points[child], middle, points[hub], null], mbps: side.link_mbps[frame][index] };
  });
  const lines = side.channels.map(({ hubs, trace }) => {
    const own = links.filter((link) => hubs.includes(link.hub));
    const text = own.flatMap((link) => link.line.map(() => `${link.mbps} Mbit/s on ${trace.name}`));
    return { ...trace, text, ...place(own.flatMap((link) => link.line)) };
  });
  const markers = side.groups.map((group) => ({ ...group.trace, ...place(group.points.map((at) => points[at])) }));
  side.layout.scene.annotations = links.slice(-MOST_LABELS).map(({ middle: [x, y, z], mbps }) => (
    { x, y, z, text: mbps.toFixed(mbps < 10 ? 1 : 0), showarrow: false, bgcolor: "#ffffffcc", borderpad: 0 }
  ));
  Plotly.react(scene, [...side.still, ...lines, ...markers], { ...side.layout, uirevision: 1 }, CONFIG);
}

function show() {
  const frame = Number(slider.value);
  const now_s = times_s[frame];
  time.textContent = `${now_s} s`;
  scenes.forEach((scene, index) => scene === turning || drawScene(sides[index], scene, frame));
  for (const chart of charts) {
    const values = sides.map((side) => side.measures[chart.dataset.measure][frame]);
    document.getElementById(chart.dataset.measure).textContent = values.map((value) => value?.toFixed(1) ?? "-").join(" against ");
    Plotly.relayout(chart, { "shapes[0].x0": now_s, "shapes[0].x1": now_s });
  }
}

function advance() {
  const started = performance.now();
  slider.value = (Number(slider.value) + 1) % times_s.length;
  show();
  timer = setTimeout(advance, Math.max(FRAME_MS - (performance.now() - started), 20));
}

for (const chart of charts) {
  const lines = sides.map((side, index) => ({
    x: times_s, y: side.measures[chart.dataset.measure], name: side.name, mode: "lines",
    line: { color: side.colour, width: 1.5, dash: index ? "dot" : "solid" },
  }));
  Plotly.newPlot(chart, lines, {
    showlegend: false, font: { size: 10 }, margin: { l: 34, r: 6, t: 4, b: 20 },
    xaxis: { ticksuffix: " s", fixedrange: true }, yaxis: { rangemode: "tozero", fixedrange: true },
    shapes: [{ type: "line", yref: "paper", x0: 0, x1: 0, y0: 0, y1: 1, line: { width: 1 } }],
  }, CONFIG);
}
scenes.forEach((scene) => scene.addEventListener("pointerdown", () => (turning = scene), true));
["pointerup", "pointercancel"].forEach((event) => addEventListener(event, () => (turning = null)));
slider.addEventListener("input", show);
play.addEventListener("click", () => {
  clearTimeout(timer);
  timer = timer === null ? setTimeout(advance) : null;
  play.textContent = timer === null ? "Play" : "Pause";
});
show();
