// Figures with axes, by Chart.js.

Chart.defaults.animation = false;
Chart.defaults.maintainAspectRatio = false;
Chart.defaults.color = "#39424e";
Chart.defaults.font.size = 13;

const addFigures = (kind = "") => add(page, "div", "", `figures ${kind}`);
const axis = (text, more = {}) => ({ type: "linear", title: { display: true, text }, ...more });
const points = (pairs) => pairs.map(([x, y]) => ({ x, y }));
const positive = (pairs) => pairs.filter(([, y]) => y > 0);

// Labels the powers of ten alone, and spans at least one decade.
function logAxis(text, values) {
  const logs = (values.length ? values : [1]).map(Math.log10);
  const low = Math.floor(Math.min(...logs));
  const high = Math.max(Math.ceil(Math.max(...logs)), low + 1);
  const afterBuildTicks = (scale) => {
    scale.ticks = Array.from({ length: high - low + 1 }, (_, i) => ({ value: 10 ** (low + i) }));
  };
  return axis(text, { type: "logarithmic", min: 10 ** low, max: 10 ** high, afterBuildTicks,
                      ticks: { callback: (x) => number(x, 1), maxRotation: 0 } });
}

function line(label, pairs, stroke, more = {}) {
  return { label, data: points(pairs), showLine: true, borderColor: stroke, backgroundColor: stroke,
           borderWidth: 2, pointRadius: pairs.length > 1 ? 0 : 3, pointHitRadius: 6, pointStyle: "line", ...more };
}

function addChart(parent, heading, caption, { type = "scatter", datasets, labels, plugins, ...options }) {
  const figure = add(parent, "figure");
  add(figure, "b", heading);
  const canvas = add(add(figure, "div", "", "plot"), "canvas");
  canvas.setAttribute("role", "img");
  canvas.setAttribute("aria-label", heading);
  if (caption) add(figure, "figcaption", caption);
  const legend = { position: "bottom", labels: { usePointStyle: true,  filter: (item) => item.text } };
  return new Chart(canvas, { type, data: { labels, datasets }, plugins,
                             options: { plugins: { legend }, ...options } });
}

function addLogChart(parent, heading, caption, xTitle, yTitle, datasets) {
  const all = datasets.flatMap((set) => set.data);
  const scales = { x: logAxis(xTitle, all.map((p) => p.x)), y: logAxis(yTitle, all.map((p) => p.y)) };
  addChart(parent, heading, caption, { datasets, scales });
}
