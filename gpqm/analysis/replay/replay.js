// Moves the figures that scene.py describes. Nothing is worked out here but where to draw.
const data = JSON.parse(document.getElementById("data").textContent);
const { times_s, sides } = data;
const [slider, play, reset, time] = ["slider", "play", "reset", "time"].map((id) => document.getElementById(id));
const views = [...document.querySelectorAll(".side")].map((section, index) => ({
  ...data.scenes[index],
  plot: section.querySelector(".scene"),
  labels: section.querySelector(".labels"),
  table: section.querySelector("tbody"),
}));
const charts = [...document.querySelectorAll(".chart")];
const CONFIG = { responsive: true, displayModeBar: false };
const FRAME_MS = 150;
const MOST_LABELS = 40;
const LABEL_GAP_PX = 7;
const MARKER_PX = 6;
const camera = new Camera(data.layout.scene, aimSoon);
let timer = null;
let aiming = null;

const frame = () => Number(slider.value);
const hasFailed = (view, uav) => view.fails_s[uav] <= times_s[frame()];

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

function place(points) {
  const axis = (index) => points.map((point) => point && point[index]);
  return { x: axis(0), y: axis(1), z: axis(2) };
}

function linksOf(view) {
  return view.children.map((child, index) => {
    const hub = view.parents[frame()][index];
    return {
      ends: view.is_down ? [hub, child] : [child, hub],
      channel: view.channels.find(({ hubs }) => hubs.includes(hub)),
      mcs: view.link_mcs[frame()][index],
      mbps: view.link_mbps[frame()][index],
      isBlocked: view.blocked[frame()].includes(index),
      isBroken: hasFailed(view, child) || hasFailed(view, hub),
    };
  });
}

function drawScene(view, links) {
  const points = view.points_m[frame()];
  const lines = view.channels.flatMap((channel) => [false, true].map((isBlocked) => {
    const own = links.filter((link) => link.channel === channel && link.isBlocked === isBlocked && !link.isBroken);
    return {
      type: "scatter3d", mode: "lines", name: isBlocked ? "blocked" : "link",
      line: { color: channel.colour, width: 4, dash: isBlocked ? "dash" : "solid" },
      ...place(own.flatMap(({ ends }) => [points[ends[0]], points[ends[1]], null])),
    };
  }));
  const at = (uavs) => place(uavs.map((uav) => points[uav]));
  const markers = view.groups.map(({ trace, points: own }) => ({ ...trace, ...at(own.filter((uav) => !hasFailed(view, uav))) }));
  const failed = { ...data.failed, ...at(Object.keys(view.fails_s).filter((uav) => hasFailed(view, uav))) };
  const layout = structuredClone(data.layout);
  layout.scene.camera = camera.forPlotly(view.plot);
  Plotly.react(view.plot, [...view.still, ...lines, ...markers, failed], layout, CONFIG);
}

// A name takes the first side of its UAV where it hides no UAV and no other name, and is left out if
// there is none. Hubs choose first.
function drawLabels(view) {
  const { clientWidth, clientHeight } = view.plot;
  const uavs = [...view.names.keys()].reverse().slice(0, MOST_LABELS);
  const labels = uavs.map((uav) => element("span", view.names[uav] + (hasFailed(view, uav) ? ", failed" : "")));
  view.labels.replaceChildren(...labels);
  const sizes = labels.map((label) => [label.offsetWidth + 2, label.offsetHeight + 2]);
  const pixels = view.names.map((_, uav) => camera.pixel(view.points_m[frame()][uav], view.plot) ?? [NaN, NaN]);
  const taken = pixels.filter(([x]) => !Number.isNaN(x)).map(([x, y]) => [x - MARKER_PX, y - MARKER_PX, 2 * MARKER_PX, 2 * MARKER_PX]);
  const isFree = ([x, y, w, h]) => x >= 0 && y >= 0 && x + w <= clientWidth && y + h <= clientHeight
    && taken.every(([x2, y2, w2, h2]) => x >= x2 + w2 || x2 >= x + w || y >= y2 + h2 || y2 >= y + h);
  uavs.forEach((uav, index) => {
    const [x, y] = pixels[uav];
    const [w, h] = sizes[index];
    const corners = [
      [x - w / 2, y - h - LABEL_GAP_PX], [x - w / 2, y + LABEL_GAP_PX],
      [x + LABEL_GAP_PX, y - h / 2], [x - w - LABEL_GAP_PX, y - h / 2],
    ];
    const box = corners.map((corner) => [...corner, w, h]).find(isFree);
    if (!box) return labels[index].remove();
    taken.push(box);
    labels[index].style.translate = `${box[0]}px ${box[1]}px`;
  });
}

function drawTable(view, links) {
  view.table.replaceChildren(...links.map((link) => {
    const key = element("span");
    key.className = "key";
    key.style.borderTop = `3px ${link.isBlocked ? "dashed" : "solid"} ${link.channel.colour}`;
    const cells = [
      ...link.ends.map((uav) => [view.names[uav]]),
      [key, link.channel.name], [link.mcs?.toFixed(1) ?? "-"], [link.mbps.toFixed(1)],
      [link.isBroken ? "failed" : link.isBlocked ? "blocked" : ""],
    ];
    return element("tr", ...cells.map((cell) => element("td", ...cell)));
  }));
}

function aimSoon() {
  aiming ??= requestAnimationFrame(() => {
    aiming = null;
    for (const view of views) {
      Plotly.relayout(view.plot, { "scene.camera": camera.forPlotly(view.plot) });
      drawLabels(view);
    }
  });
}

function show() {
  const now_s = times_s[frame()];
  time.textContent = `${now_s} s`;
  for (const view of views) {
    const links = linksOf(view);
    drawScene(view, links);
    drawLabels(view);
    drawTable(view, links);
  }
  for (const chart of charts) {
    const { measure } = chart.dataset;
    document.querySelectorAll(`#${measure} output`).forEach((output, index) => {
      output.textContent = sides[index].measures[measure][frame()]?.toFixed(1) ?? "-";
    });
    Plotly.relayout(chart, { "shapes[0].x0": now_s, "shapes[0].x1": now_s });
  }
}

function advance() {
  const started = performance.now();
  slider.value = (frame() + 1) % times_s.length;
  show();
  timer = setTimeout(advance, Math.max(FRAME_MS - (performance.now() - started), 20));
}

function setPlaying(isPlaying) {
  clearTimeout(timer);
  timer = isPlaying ? setTimeout(advance) : null;
  play.textContent = isPlaying ? "Pause" : "Play";
}

function drawChart(chart) {
  const margin = { l: 34, r: 10, t: 4, b: 20, autoexpand: false };
  const lines = sides.map((side, index) => ({
    x: times_s, y: side.measures[chart.dataset.measure], mode: "lines",
    line: { color: side.colour, width: 1.5, dash: index ? "dot" : "solid" },
  }));
  Plotly.newPlot(chart, lines, {
    showlegend: false, font: { size: 10 }, margin,
    xaxis: { ticksuffix: " s", range: [0, times_s.at(-1) || 1] }, yaxis: { rangemode: "tozero" },
    shapes: [{ type: "line", yref: "paper", x0: 0, x1: 0, y0: 0, y1: 1, line: { width: 1 } }],
  }, { ...CONFIG, staticPlot: true });
  chart.addEventListener("click", (event) => {
    const { left, width } = chart.getBoundingClientRect();
    const share = (event.clientX - left - margin.l) / (width - margin.l - margin.r);
    slider.value = Math.round(share * (times_s.length - 1));
    show();
  });
}

charts.forEach(drawChart);
show();
for (const view of views) {
  camera.follow(view.labels);
  new ResizeObserver(aimSoon).observe(view.labels);
}
slider.addEventListener("input", show);
reset.addEventListener("click", () => camera.reset());
play.addEventListener("click", () => setPlaying(timer === null));
for (const mark of document.querySelectorAll(".marks button")) {
  mark.addEventListener("click", () => {
    slider.value = mark.dataset.frame;
    show();
  });
}
// After Back, the browser may have restored the slider, and has stopped the timer or kept it.
addEventListener("pagehide", () => setPlaying(false));
addEventListener("pageshow", show);
