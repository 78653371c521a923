// Draws report.html from the data inside it. All text goes through textContent, never as markup.
"use strict";

const data = JSON.parse(document.getElementById("data").textContent);
const page = document.getElementById("report");
const studies = data.studies;
const first = studies[0];
const unit = data.mesh.dimension === 2 ? "mm\u00b2" : "mm\u00b3";
const quantities = data.quantities;
const withUnits = Object.keys(quantities).filter((key) => quantities[key].unit);
const typed = withUnits.filter((key) => quantities[key].typed);
const integrals = [...withUnits.slice(0, 2), ...typed]; // These are drawn.
const sources = { sampling: "sampling", truncation: "truncation", time_step: "time step", mesh: "mesh", solver: "solver" };

// The Okabe-Ito colours and viridis, which readers with any colour vision can tell apart.
const palette = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"];
const colour = (i) => palette[i % palette.length];
const grey = "#6b7480";
const viridis = [[68, 1, 84], [71, 45, 123], [59, 82, 139], [44, 114, 142], [33, 145, 140],
                 [40, 174, 128], [94, 201, 98], [173, 220, 48], [253, 231, 37]];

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
const inMillilitres = (x) => (data.mesh.dimension === 3 ? ` (${number(x / 1000, 3)} mL)` : "");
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

