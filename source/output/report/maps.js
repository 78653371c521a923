// Fields over the patient's scan or tissues. A view has several planes, which a slider goes through.

function shade(share) {
  const position = Math.max(0, Math.min(1, share)) * (viridis.length - 1);
  const i = Math.min(Math.floor(position), viridis.length - 2);
  return viridis[i].map((low, c) => Math.round(low + (position - i) * (viridis[i + 1][c] - low)));
}

// A field's values on one plane, with NaN outside the mesh.
function planeOf(view, name, plane) {
  const field = view.fields[name];
  if (!field.values) {
    const bytes = atob(field.pixels), [low, high] = field.range;
    field.values = [];
    for (let i = 0; i < bytes.length; ) {
      const level = bytes.charCodeAt(i++);
      for (let count = level <= 1 ? 1 + bytes.charCodeAt(i++) : 1; count > 0; --count)
        field.values.push(level > 0 ? low + ((level - 1) / 254) * (high - low) : NaN);
    }
  }
  const size = view.shape[0] * view.shape[1];
  return field.values.slice(plane * size, (plane + 1) * size);
}

// With `fades`, values near zero let the anatomy show through.
function paint(view, plane, { field, low, high, fades }) {
  const [width, height] = view.shape;
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const image = new ImageData(width, height);
  const backdrop = view.fields.scan ? "scan" : "anatomy";
  const brightest = (view.fields[backdrop].range[1] || 1) * (view.fields.scan ? 1 : 1.4);
  const values = field ? planeOf(view, field, plane) : [];
  planeOf(view, backdrop, plane).forEach((tissue, i) => {
    const share = (values[i] - low) / (high - low);
    const cover = Number.isNaN(share) ? 0 : fades ? Math.min(8 * Math.abs(values[i]) / (high - low), 0.85) : 1;
    const colours = shade(share || 0).map((own) => cover * own + (1 - cover) * 255 * Math.max(tissue / brightest || 0, 0));
    image.data.set([...colours, 255], 4 * ((height - 1 - Math.floor(i / width)) * width + (i % width)));
  });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

// Marching squares: the ends of the pieces of the line on which the values equal `level`, in pixels.
function contour(values, [width, height], level, outside) {
  const ends = [];
  for (let j = 0; j + 1 < height; ++j)
    for (let i = 0; i + 1 < width; ++i) {
      const corners = [[i, j], [i + 1, j], [i + 1, j + 1], [i, j + 1]];
      const excess = corners.map(([x, y]) => (Number.isNaN(values[y * width + x]) ? outside : values[y * width + x]) - level);
      if (excess.some(Number.isNaN)) continue;
      corners.forEach((from, k) => {
        const next = (k + 1) % 4, along = excess[k] / (excess[k] - excess[next]);
        if (excess[k] >= 0 !== excess[next] >= 0) ends.push(from.map((x, d) => x + along * (corners[next][d] - x) + 0.5));
      });
    }
  return ends;
}

const outlines = {
  initial: (study) => ({ stroke: "#ffffff", field: "initial", level: study.threshold }),
  dose: (study) => {
    const peak = Math.max(...study.views.map((view) => view.fields.dose.range[1]));
    return { stroke: "#ff6d3a", field: "dose", level: peak / 2 };
  },
  cavity: () => ({ stroke: "#ff8ad8", field: "cavity", level: 0.5 }),
  mesh: () => ({ stroke: "#56b4e9", field: "anatomy", level: 0.5, outside: 0 }),
};

function drawOutline(ctx, view, plane, { field, level, stroke, outside = NaN }, [left, right, bottom, top]) {
  ctx.beginPath();
  const ends = level > 0 ? contour(planeOf(view, field, plane), view.shape, level, outside) : [];
  ends.forEach(([x, y], i) => ctx[i % 2 ? "lineTo" : "moveTo"](left + (x / view.shape[0]) * (right - left),
                                                               bottom + (y / view.shape[1]) * (top - bottom)));
  Object.assign(ctx, { strokeStyle: stroke, lineWidth: 1.5 });
  ctx.stroke();
}

// The patient's left, right, back, front, feet and head, at the edges where they lie.
function markSides(ctx, view, [left, right, bottom, top]) {
  const [across, up] = view.axes.map((name) => ({ x: "LR", y: "PA", z: "IS" })[name] ?? ["", ""]);
  Object.assign(ctx, { fillStyle: "#ffffff", strokeStyle: "#000000", lineWidth: 3, font: "bold 13px sans-serif",
                       textAlign: "center", textBaseline: "middle" });
  const x = (left + right) / 2, y = (bottom + top) / 2;
  for (const mark of [[across[0], left + 9, y], [across[1], right - 9, y], [up[0], x, bottom - 9], [up[1], x, top + 9]]) {
    ctx.strokeText(...mark);
    ctx.fillText(...mark);
  }
}

const sliders = [];

// One slider moves all figures with the same normal.
function addSlider(figure, view, show) {
  const slider = Object.assign(add(figure, "input"), { type: "range", min: 0, max: view.positions.length - 1 });
  slider.setAttribute("aria-label", `Position along ${view.normal}`);
  sliders.push({ normal: view.normal, slider, show });
  slider.oninput = () => sliders.filter((other) => other.normal === view.normal).forEach((other) => {
    other.slider.value = slider.value;
    other.show(Number(slider.value));
  });
  slider.value = (view.positions.length - 1) / 2;
}

// The picture lies under Chart.js's axes, and the colour bar beside a further axis of its own.
function addMap(parent, heading, study, view, layer, lines) {
  let plane = (view.positions.length - 1) / 2;
  const barWidth = 12;
  const draw = ({ ctx, scales: { x, y, bar } }) => {
    const frame = [...view.x.map((v) => x.getPixelForValue(v)), ...view.y.map((v) => y.getPixelForValue(v))];
    const [left, right, bottom, top] = frame;
    ctx.save();
    ctx.drawImage(paint(view, plane, layer), left, top, right - left, bottom - top);
    for (const outline of [...lines, outlines.cavity()]) if (view.fields[outline.field]) drawOutline(ctx, view, plane, outline, frame);
    if (study.anatomical) markSides(ctx, view, frame);
    if (bar) {
      const gradient = ctx.createLinearGradient(0, bar.bottom, 0, bar.top);
      viridis.forEach((rgb, i) => gradient.addColorStop(i / (viridis.length - 1), `rgb(${rgb})`));
      ctx.fillStyle = gradient;
      ctx.fillRect(bar.left + 6, bar.top, barWidth, bar.bottom - bar.top);
    }
    ctx.restore();
  };
  // Widens one axis so that a millimetre is as long on both.
  const equalize = (chart) => {
    const { width, height } = chart.chartArea;
    const perPixel = Math.max((view.x[1] - view.x[0]) / width, (view.y[1] - view.y[0]) / height);
    for (const [name, pixels] of [["x", width], ["y", height]]) {
      const middle = (view[name][0] + view[name][1]) / 2;
      Object.assign(chart.options.scales[name],
                    { min: middle - (perPixel * pixels) / 2, max: middle + (perPixel * pixels) / 2 });
    }
    chart.update();
  };
  const spatial = (i, [min, max]) => axis(`${view.axes[i]} (mm)`,
    { min, max, grid: { drawOnChartArea: false }, ticks: { includeBounds: false, maxRotation: 0, maxTicksLimit: 7 } });
  const bar = axis(layer.title, {
    position: "right", min: layer.low, max: layer.high, grid: { display: false, drawBorder: false },
    ticks: { padding: barWidth + 2, includeBounds: false, maxTicksLimit: 7, callback: (v) => number(v, 3) } });
  const titleAt = (i) => (view.normal ? `${heading}, ${view.normal} = ${number(view.positions[i], 3)} mm` : heading);
  const chart = addChart(parent, titleAt(plane), "", {
    datasets: [], plugins: [{ afterDraw: draw }],
    scales: { x: spatial(0, view.x), y: spatial(1, view.y), ...(layer.field ? { bar } : {}) },
    onResize: (resized) => resized.chartArea && setTimeout(() => equalize(resized)),
  });
  equalize(chart);
  if (view.positions.length > 1)
    addSlider(parent.lastChild, view, (i) => {
      plane = i;
      chart.canvas.closest("figure").firstChild.textContent = titleAt(i);
      chart.update();
    });
}

// All pictures of one field share their colour scale.
function addMaps(parent, shown, field, heading, title, { range, fades = true, outlined = true } = {}) {
  const ranges = shown.flatMap((study) => study.views.map((view) => view.fields[field].range));
  let [low, high] = range ?? [Math.min(...ranges.map((r) => r[0])), Math.max(...ranges.map((r) => r[1]))];
  if (high - low <= 1e-9 * Math.abs(high)) [low, high] = [0, 2 * high || 1];
  for (const study of shown)
    for (const view of study.views)
      addMap(parent, studies.length > 1 ? `${study.name}: ${heading}` : heading, study, view,
             { field, low, high, fades, title }, outlined ? [outlines.initial(study), outlines.dose(study)] : []);
}
