// Draws report.html from the data inside it. All text goes through textContent, never as markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const page = document.getElementById("report");
const studies = data.studies;
const first = studies[0];
const unit = data.mesh.dimension === 2 ? "mm\u00b2" : "mm\u00b3";
const quantities = data.quantities;
const withUnits = Object.keys(quantities).filter((key) => quantities[key].unit);
const integrals = withUnits.slice(0, 2); // These are drawn.
const sources = { sampling: "sampling", truncation: "truncation", time_step: "time step", mesh: "mesh" };

// The Okabe-Ito colours and viridis, which readers with any colour vision can tell apart.
const palette = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const colour = (i) => palette[i % palette.length];
const grey = "#6b7480";
const viridis = [[68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
                 [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37]];

// Text

function number(x, digits = 4) {
  const size = Math.abs(x);
  if (x !== 0 && (size < 1e-5 || size >= 1e9)) return x.toExponential(digits - 1).replace(/\.?0+e/, "e");
  return x.toLocaleString("en", { maximumSignificantDigits: digits });
}

function withError(value, error) {
  const exponent = (x) => Math.floor(Math.log10(Math.abs(x)));
  const digits = error > 0 && value !== 0 ? exponent(value) - exponent(error) + 2 : 6;
  return `${number(value, Math.max(2, Math.min(digits, 14)))} \u00b1 ${number(error, 2)}`;
}

const estimate = (e) => withError(e.value, e.standard_error);
const percent = (x) => `${number(100 * x, 3)}%`;
const title = (key) => quantities[key].name + (quantities[key].unit ? ` (${quantities[key].unit})` : "");
const endTime = (study) => study.forecast.total_cellularity.at(-1)[0];

function add(parent, tag, text = "", className = "") {
  const element = parent.appendChild(document.createElement(tag));
  element.textContent = text;
  if (className) element.className = className;
  return element;
}

function addTable(parent, header, rows, className = "") {
  const table = add(parent, "table", "", className);
  [header, ...rows].forEach((cells, i) => {
    const row = add(table, "tr");
    cells.forEach((cell) => add(row, i === 0 ? "th" : "td", cell));
  });
}

function addSection(heading, note) {
  add(page, "h2", heading);
  if (note) add(page, "p", note, "note");
}

// Figures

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

function shade(share) {
  const position = Math.max(0, Math.min(1, share)) * (viridis.length - 1);
  const i = Math.min(Math.floor(position), viridis.length - 2);
  return viridis[i].map((low, c) => Math.round(low + (position - i) * (viridis[i + 1][c] - low)));
}

function paint(picture, low, high) {
  const [width, height] = picture.shape;
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const image = new ImageData(width, height);
  [...atob(picture.pixels)].forEach((letter, i) => {
    const level = letter.charCodeAt(0);
    const value = picture.range[0] + ((level - 1) / 254) * (picture.range[1] - picture.range[0]);
    const pixel = (height - 1 - Math.floor(i / width)) * width + (i % width);
    if (level > 0) image.data.set([...shade((value - low) / (high - low)), 255], 4 * pixel);
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// The picture lies under Chart.js's axes, and the colour bar beside a further axis of its own.
function addMap(parent, heading, picture, low, high, valueTitle) {
  const image = paint(picture, low, high);
  const barWidth = 12;
  const draw = ({ ctx, scales: { x, y, bar } }) => {
    const [left, right] = picture.x.map((v) => x.getPixelForValue(v));
    const [bottom, top] = picture.y.map((v) => y.getPixelForValue(v));
    ctx.drawImage(image, left, top, right - left, bottom - top);
    const gradient = ctx.createLinearGradient(0, bar.bottom, 0, bar.top);
    viridis.forEach((rgb, i) => gradient.addColorStop(i / (viridis.length - 1), `rgb(${rgb})`));
    ctx.fillStyle = gradient;
    ctx.fillRect(bar.left + 6, bar.top, barWidth, bar.bottom - bar.top);
  };
  // Widens one axis so that a millimetre is as long on both.
  const equalize = (chart) => {
    const { width, height } = chart.chartArea;
    const perPixel = Math.max((picture.x[1] - picture.x[0]) / width, (picture.y[1] - picture.y[0]) / height);
    for (const [name, pixels] of [["x", width], ["y", height]]) {
      const middle = (picture[name][0] + picture[name][1]) / 2;
      Object.assign(chart.options.scales[name],
                    { min: middle - (perPixel * pixels) / 2, max: middle + (perPixel * pixels) / 2 });
    }
    chart.update();
  };
  const spatial = (i, [min, max]) => axis(`${picture.axes[i]} (mm)`,
    { min, max, grid: { drawOnChartArea: false }, ticks: { includeBounds: false, maxRotation: 0, maxTicksLimit: 7 } });
  const bar = axis(valueTitle, {
    position: "right", min: low, max: high, grid: { display: false, drawBorder: false },
    ticks: { padding: barWidth + 2, includeBounds: false, maxTicksLimit: 7, callback: (v) => number(v, 3) } });
  equalize(addChart(parent, picture.plane ? `${heading}, ${picture.plane}` : heading, "", {
    datasets: [], plugins: [{ afterDraw: draw }],
    scales: { x: spatial(0, picture.x), y: spatial(1, picture.y), bar },
    onResize: (chart) => chart.chartArea && setTimeout(() => equalize(chart)),
  }));
}

// All pictures of one field share their colour scale.
function addMaps(parent, shown, field, heading, valueTitle, fixedRange) {
  const pictures = shown.flatMap((study) =>
    study.pictures.filter((p) => p.field === field).map((p) => [study, p]));
  let [low, high] = fixedRange ??
    [Math.min(...pictures.map(([, p]) => p.range[0])), Math.max(...pictures.map(([, p]) => p.range[1]))];
  if (high - low <= 1e-9 * Math.abs(high)) [low, high] = [0, 2 * high || 1];
  for (const [study, picture] of pictures)
    addMap(parent, studies.length > 1 ? `${study.name}: ${heading}` : heading, picture, low, high, valueTitle);
}

// Sections

function answer() {
  const total = first.qoi.total_cellularity;
  if (data.verdict) return data.verdict;
  if (data.command === "compare")
    return studies.slice(1).map((plan) => {
      const change = plan.difference.total_cellularity;
      return `On average, \u201c${plan.name}\u201d ends with ${number(Math.abs(change.mean))} ${unit} ` +
        `${change.mean <= 0 ? "less" : "more"} total cellularity than the ${number(total.mean)} ${unit} of ` +
        `\u201c${first.name}\u201d; it ends with less in ${percent(change.probability_less.value)} of outcomes.`;
    }).join(" ");
  const expected = `On day ${number(endTime(first))}, the expected total cellularity is ` +
    `${data.command === "run" ? withError(total.mean, total.standard_error) : number(total.mean)} ${unit}`;
  if (data.command === "budget") {
    const largest = data.advice.total_cellularity.largest;
    const error = data.budget.total_cellularity[largest];
    return `${expected}. Its largest error comes from the ${sources[largest]}: about ${number(error, 2)} ` +
      `${unit}${total.mean ? `, or ${number(100 * error / total.mean, 2)}%` : ""}.`;
  }
  return `${expected}, against ${number(first.forecast.total_cellularity[0][1])} ${unit} on day 0; ` +
    `nine outcomes in ten lie between ${number(total.q05.value)} and ${number(total.q95.value)} ${unit}.`;
}

function addIntroduction() {
  const names = studies.map((study) => study.name).join(", ");
  document.title = `OncoQMC: ${names}`;
  add(page, "h1", `OncoQMC ${data.command}: ${names}`);
  add(page, "p", answer(), "answer");
  add(page, "p", `Total cellularity is the integral of the tumour volume fraction u. ` +
    `${quantities.tumor_volume.name} is the size of the region where u \u2265 ${first.threshold}. ` +
    `\u00b1 is one standard error of sampling, from ${number(data.sampling.solves, 15)} solves; it leaves ` +
    "out the errors of the time step, the mesh and the model. Research software, not a medical device.", "note");
  for (const study of studies)
    add(page, "p", (studies.length > 1 ? `${study.name}. ` : "") + study.course.map((line) => `${line}.`).join(" "), "note");
  data.warnings.forEach((warning) => add(page, "p", warning, "warning"));
  if (data.command !== "run") return;
  addTable(page, [`Day ${number(endTime(first))}`, "Mean", "Standard deviation", "5% quantile", "Median", "95% quantile"],
    Object.entries(first.qoi).map(([key, q]) => [title(key), withError(q.mean, q.standard_error),
      number(q.standard_deviation), estimate(q.q05), estimate(q.q50), estimate(q.q95)]));
}

function addComparison() {
  addSection("Plans compared", "All plans see the same samples, so their differences are paired.");
  for (const key of withUnits)
    addTable(page, [title(key), "Day", "Mean", `Minus ${first.name}`, "Chance of less", "Mean of the worst 5%"],
      studies.map((plan, i) => {
        const own = plan.qoi[key], change = plan.difference[key];
        return [plan.name, number(endTime(plan)), withError(own.mean, own.standard_error),
                i ? withError(change.mean, change.standard_error) : "\u2013",
                i ? estimate(change.probability_less) : "\u2013", estimate(own.worst_mean)];
      }));
}

function addBudget() {
  addSection("Error budget", "Estimated absolute errors of each mean, from the same samples solved again " +
    "with more terms, a shorter step and a finer mesh.");
  addTable(page, ["", "Mean", ...Object.values(sources).map((name) => `${name} error`)],
    Object.keys(quantities).map((key) => [title(key), number(first.qoi[key].mean, 6),
      ...Object.keys(sources).map((source) => number(data.budget[key][source], 2))]));
  for (const key of withUnits)
    add(page, "p", `For ${quantities[key].name.toLowerCase()} within ${percent(data.advice.tolerance)}: ` +
      (data.advice[key].settings.join("; ") || "the present settings suffice") + ".");

  const figures = addFigures();
  const errors = integrals.map((key) => Object.keys(sources).map((source) => data.budget[key][source] || null));
  addChart(figures, "Errors by source", "", {
    type: "bar", labels: Object.values(sources),
    datasets: integrals.map((key, i) =>
      ({ label: quantities[key].name, data: errors[i], backgroundColor: colour(i), pointStyle: "rect" })),
    scales: { y: logAxis(`Absolute error (${unit})`, errors.flat().filter((x) => x > 0).flatMap((x) => [x, x / 2])) },
  });
  const { dimensions, total_cellularity: values, theorem_rate: rate } = data.truncation;
  const measured = positive(dimensions.map((s, i) => [s, values[i]]));
  if (!measured.length) return;
  addLogChart(figures, "Truncation error of total cellularity", "", "Terms of both fields", `Absolute error (${unit})`, [
    line("estimated", measured, colour(0), { pointRadius: 3, pointStyle: "circle" }),
    line(`rate of Theorem 4.1, ${number(rate, 3)}`,
         measured.map(([s]) => [s, measured[0][1] * (s / measured[0][0]) ** rate]), grey, { borderDash: [6, 4] })]);
}

function addSensitivity() {
  addSection("What matters", "Sobol' indices. The first-order index is the share of the variance that knowing an input " +
    "would remove, on average. The total index is the share that would remain if all others were known.");
  const inputs = Object.keys(data.sensitivity.total_cellularity);
  const indices = { first_order: "First order", total: "Total" };
  addChart(addFigures(), "Shares of the variance of total cellularity", "", {
    type: "bar", labels: inputs, scales: { y: axis("Share (%)", { min: 0 }) },
    datasets: Object.entries(indices).map(([index, label], i) => ({ label, backgroundColor: colour(i), pointStyle: "rect",
      data: inputs.map((input) => 100 * data.sensitivity.total_cellularity[input][index].value) })),
  });
  addTable(page, ["", ...inputs], withUnits.flatMap((key) => Object.entries(indices).map(([index, label]) =>
    [`${quantities[key].name}: ${label.toLowerCase()}`, ...inputs.map((input) => estimate(data.sensitivity[key][input][index]))])));
  addSection("Where it matters", "For the nominal fields: a small relative change of an input in some region changes the " +
    "total cellularity by that change times the map's integral over the region.");
  const figures = addFigures("maps");
  for (const input of ["diffusion", "proliferation", "dose"])
    addMaps(figures, [first], `sensitivity_to_${input}`, `Sensitivity to ${input}`, "Change of u, weighed by its effect");
}

function addForecast() {
  addSection("Forecast", "Lines join the means at the recorded times, and bands hold 90% of the outcomes. " +
    "Marks along the bottom are doses.");
  const figures = addFigures();
  const end = Math.max(...studies.map(endTime));
  for (const key of integrals) {
    const top = Math.max(...studies.flatMap((study) => study.forecast[key].map((row) => row[3])));
    let rows = 0;
    const datasets = studies.flatMap((study, i) => {
      const series = (column) => study.forecast[key].map((row) => [row[0], row[column]]);
      const label = (text) => (studies.length > 1 ? `${study.name}: ${text}` : text);
      const marks = (therapy, pointStyle, row = study[therapy].length && ++rows) => ({ clip: false,
        label: study[therapy].length && i === 0 ? therapy : "", pointStyle, pointRadius: end > 30 ? 3 : 5,
        backgroundColor: studies.length > 1 ? colour(i) : grey, borderColor: "transparent", order: 1,
        data: points(study[therapy].filter((t) => t <= end).map((t) => [t, top * (0.055 * row - 0.025)])),
      });
      return [line(label("mean"), series(1), colour(i)), line("", series(2), "transparent"),
              line(label("5% to 95%"), series(3), "transparent",
                   { fill: "-1", backgroundColor: `${colour(i)}33`, pointStyle: "rect" }),
              marks("radiotherapy", "triangle"), marks("chemotherapy", "circle")];
    });
    addChart(figures, quantities[key].name, "", {
      datasets, scales: { x: axis("Time (days)", { min: 0, max: end || 1 }), y: axis(title(key), { min: 0 }) } });
  }
}

function addMapSections() {
  const slices = data.mesh.dimension === 3 ? " The slices pass through the centre of the mean tumour." : "";
  addSection("Maps at the end time", `Statistics of the tumour volume fraction u at each point.${slices}`);
  let figures = addFigures("maps");
  addMaps(figures, studies, "mean", "Mean", "Mean of u");
  addMaps(figures, [first], "standard_deviation", "Standard deviation", "Standard deviation of u");
  addMaps(figures, [first], "exceedance_probability", `Probability of u \u2265 ${first.threshold}`, "Probability", [0, 1]);
  addSection("One sample of the fields", "The coefficients of the first sample, with their tissue factors.");
  figures = addFigures("maps");
  addMaps(figures, [first], "diffusion", "Diffusion", "mm\u00b2/day");
  addMaps(figures, [first], "proliferation", "Proliferation", "1/day");
}

function addSampling() {
  addSection("Outcomes and convergence");
  const figures = addFigures();
  addChart(figures, "Total cellularity at the end time", "", {
    datasets: studies.map(({ name, histogram: { low, width, shares } }, i) => {
      const bin = width || Math.abs(low) / 100 || 1;
      const steps = shares.flatMap((share, k) => [k, k + 1].map((edge) => [low + edge * bin, 100 * share]));
      return line(studies.length > 1 ? name : "", [[low, 0], ...steps, [low + shares.length * bin, 0]], colour(i),
                  { fill: "origin", backgroundColor: `${colour(i)}44`, borderWidth: 1.5, pointStyle: "rect" });
    }),
    scales: { x: axis(title("total_cellularity")), y: axis("Share of the outcomes (%)", { min: 0 }) },
  });

  const total = first.qoi.total_cellularity;
  const measured = positive(first.convergence);
  if (measured.length) {
    const method = data.sampling.method + (data.sampling.transform === "tent" ? " with tent" : "");
    const rate = total.convergence_rate === null ? "" : `, rate ${number(total.convergence_rate, 3)}`;
    addLogChart(figures, "Sampling error of total cellularity",
      "The Monte Carlo line is the standard deviation over the root of the number of solves.",
      "Solves", `Standard error (${unit})`, [
        line(method + rate, measured, colour(0), { pointRadius: 3, pointStyle: "circle" }),
        line("expected of Monte Carlo, rate -0.5", measured.map(([n]) => [n, total.standard_deviation / Math.sqrt(n)]),
             grey, { borderDash: [6, 4] })]);
  }

  const spectra = Object.entries(data.kl);
  if (spectra.length)
    addLogChart(figures, "Karhunen-Lo\u00e8ve spectrum",
      spectra.map(([name, s]) => `The ${name} field reaches a mean variance of ${number(s.variance_reached, 3)}.`).join(" "),
      "Mode", `Eigenvalue (${unit})`, spectra.map(([name, s], i) => line(name, positive(s.eigenvalues), colour(i))));
}

function addSettings() {
  addSection("Parameters and versions", `${data.mesh.dimension}D mesh with ${number(data.mesh.vertices, 15)} vertices ` +
    `and ${number(data.mesh.cells, 15)} cells; ${data.solver.engine} engine on ${data.solver.ranks} rank(s).`);
  const addParameters = (parent, given) => addTable(parent, ["Parameter", ...studies.map((s) => s.name), "Unit"],
    first.parameters.flatMap(([path, , ownUnit], i) => studies.some((s) => s.parameters[i][3]) === given
      ? [[path, ...studies.map((s) => s.parameters[i][1]), ownUnit]] : []), "text");
  addParameters(page, true);
  const details = add(page, "details");
  add(details, "summary", "Parameters at their defaults");
  addParameters(details, false);
  add(page, "p", Object.entries(data.versions).map((pair) => pair.join(": ")).join("; ") +
    `; Chart.js: ${Chart.version}`, "note");
}

addIntroduction();
if (data.command === "compare") addComparison();
if (data.command === "budget") addBudget();
if (data.sensitivity) addSensitivity();
addForecast();
addMapSections();
addSampling();
addSettings();
