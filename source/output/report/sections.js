// The sections that most reports have.

function answer() {
  if (data.verdict) return data.verdict;
  if (data.target) return describeTarget();
  if (data.command === "check") return "The input passes all checks. Do the mesh and the tumour lie where they should?";
  if (data.command === "calibrate") return describeRates();
  const total = first.qoi.total_cellularity, visible = first.qoi.visible_volume;
  if (data.command === "run" && visible)
    return `A scan on day ${number(endTime(first))} would show about ${number(visible.q50.value, 3)} ${unit}${inMillilitres(visible.q50.value)} ` +
      `of tumour; nine in ten would show between ${number(visible.q05.value, 3)} and ${number(visible.q95.value, 3)} ${unit}.`;
  if (data.command === "compare")
    return studies.slice(1).map((plan) => {
      const change = plan.difference.total_cellularity;
      return `On average, \u201c${plan.name}\u201d ends with ${number(Math.abs(change.mean))} ${unit} ` +
        `${change.mean <= 0 ? "less" : "more"} total cellularity than the ${number(total.mean)} ${unit} of ` +
        `\u201c${first.name}\u201d; it ends with less in ${percent(change.probability_less.value)} of outcomes.`;
    }).join(" ");
  const expected = `On day ${number(endTime(first))}, the expected total cellularity is ` +
    `${data.command === "run" ? withError(total.mean, total.standard_error) : number(total.mean)} ${unit}${inMillilitres(total.mean)}`;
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
  const names = (data.models ?? studies).map((study) => study.name).join(", ");
  document.title = `OncoQMC: ${names}`;
  add(page, "h1", `OncoQMC ${data.command}: ${names}`);
  add(page, "p", answer(), "answer");
  if (data.target) add(page, "p", "Research software, not a medical device.", "note");
  else addDefinitions();
  data.warnings.forEach((warning) => add(page, "p", warning, "warning"));
}

function addDefinitions() {
  add(page, "p", `Total cellularity is the integral of the tumour volume fraction u. ` +
    `${quantities.tumor_volume.name} is the size of the region where u \u2265 ${first.threshold}. ` +
    (data.sampling ? `\u00b1 is one standard error of sampling, from ${number(data.sampling.solves, 15)} solves; it ` +
      "leaves out the errors of the time step, the mesh and the model. " : "") + "Research software, not a medical device.", "note");
  for (const study of studies)
    add(page, "p", (studies.length > 1 ? `${study.name}. ` : "") + study.course.map((line) => `${line[0].toUpperCase()}${line.slice(1)}.`).join(" "), "note");
  if (data.calibration && !first.visibility)
    add(page, "p", "The intervals assume an exact model, and scans that show the tumour as it is. " +
      "On real patients they are far too narrow: see Scans/Visibility.", "note");
  if (data.calibration && first.visibility)
    add(page, "p", "The volume that a scan shows follows the scans. The other quantities are of the tumour behind them, " +
      "and lean on the prior: they may rise while the scans fall.", "note");
}

function addOutcomes() {
  addTable(page, [`Day ${number(endTime(first))}`, "Mean", "Standard deviation", "5% quantile", "Median", "95% quantile"],
    Object.entries(first.qoi).flatMap(([key, q]) => [
      [title(key), withError(q.mean, q.standard_error), number(q.standard_deviation), estimate(q.q05), estimate(q.q50), estimate(q.q95)],
      ...(key.endsWith("_volume") && !typed.includes(key) && data.mesh.dimension === 3 ? [[`${quantities[key].name} (mL)`,
        ...[q.mean, q.standard_deviation, q.q05.value, q.q50.value, q.q95.value].map((x) => number(x / 1000))]] : [])]));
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
    "with more terms, a shorter step, a finer mesh and a tighter solver.");
  addTable(page, ["", "Mean", ...Object.values(sources).map((name) => `${name} error`)],
    Object.keys(quantities).map((key) => [title(key), number(first.qoi[key].mean, 6),
      ...Object.keys(sources).map((source) => number(data.budget[key][source], 2))]));
  for (const key of withUnits)
    add(page, "p", `For ${typed.includes(key) ? key : quantities[key].name.toLowerCase()} within ${percent(data.advice.tolerance)}: ` +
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
  addSection("What matters", (data.calibration ? "By regression on the posterior's samples. " : "Sobol' indices. ") + "The first-order index is the share of the variance that knowing an input " +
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
  if (!first.views.length) return;
  addSection("Where it matters", `For the ${data.calibration ? "fitted" : "nominal"} fields: ` + "a small relative change of an input in some region changes the " +
    "total cellularity by that change times the map's integral over the region.");
  const figures = addFigures("maps");
  for (const input of ["diffusion", "proliferation", "dose"])
    addMaps(figures, [first], `sensitivity_to_${input}`, `Sensitivity to ${input}`, "Change of u, weighed by its effect");
}

// The rows of a forecast, and one for the instant after each surgery.
function withSurgeries(study, key) {
  const after = study.surgery.filter((surgery) => surgery.left_behind?.[key])
    .map(({ time, left_behind: { [key]: left } }) => [time, left.mean, left.q05, left.q95]);
  return [...study.forecast[key], ...after].sort((a, b) => a[0] - b[0]);
}

function addForecast() {
  addSection(data.models ? "Averaged forecast" : "Forecast", "Lines join the means at the recorded times, and bands hold 90% of the outcomes. " +
    "Marks along the bottom are doses.");
  const figures = addFigures();
  const end = Math.max(...studies.map(endTime));
  // With Visibility, scans are to be held against what a scan should show, and not against the tumour itself.
  for (const key of first.forecast.visible_volume ? ["visible_volume", "total_cellularity", ...typed] : integrals) {
    const measured = measuredSeries(key);
    const ends = studies.flatMap((study) => study.forecast[key].flatMap((row) => row.slice(2, 4)));
    const bottom = typed.includes(key) ? Math.min(0, ...ends) : 0, height = Math.max(0, ...ends) - bottom;
    let rows = 0;
    const datasets = studies.flatMap((study, i) => {
      const series = (column) => withSurgeries(study, key).map((row) => [row[0], row[column]]);
      const label = (text) => (studies.length > 1 ? `${study.name}: ${text}` : text);
      const marks = (therapy, pointStyle, row = study[therapy].length && ++rows) => ({ clip: false,
        label: study[therapy].length && i === 0 ? therapy : "", pointStyle, pointRadius: end > 30 ? 3 : 5,
        backgroundColor: studies.length > 1 ? colour(i) : grey, borderColor: "transparent", order: 1,
        data: points(study[therapy].filter(([t]) => t <= end).map(([t]) => [t, bottom - height * (0.055 * row - 0.015)])),
      });
      return [line(label("mean"), series(1), colour(i)), line("", series(2), "transparent"),
              line(label("5% to 95%"), series(3), "transparent",
                   { fill: "-1", backgroundColor: `${colour(i)}33`, pointStyle: "rect" }),
              ...(key === "visible_volume" ? [line(label("the tumour itself, mean"), withSurgeries(study, "tumor_volume").map((row) => row.slice(0, 2)),
                                                   studies.length > 1 ? colour(i) : colour(1), { borderDash: [6, 4] })] : []),
              marks("radiotherapy", "triangle"), marks("chemotherapy", "circle")];
    });
    addChart(figures, quantities[key].name, "", {
      datasets: [...measured, ...datasets], scales: { x: axis("Time (days)", { min: 0, max: end || 1 }), y: axis(title(key),
        { min: bottom - height * (0.055 * rows + (rows ? 0.015 : 0)), ticks: { callback: (y) => (y < bottom ? "" : number(y, 6)) } }) } });
  }
}

function addMapSections() {
  addSection("Maps at the end time", "Statistics of the tumour volume fraction u, over the scan or the tissues. White outlines " +
    "the tumour of day 0, and orange the region that gets half the peak dose or more." + (studies.some((study) => study.surgery.length) ? " Pink is a cavity." : ""));
  let figures = addFigures("maps");
  addMaps(figures, studies, "mean", "Mean", "Mean of u");
  addMaps(figures, [first], "standard_deviation", "Standard deviation", "Standard deviation of u");
  addMaps(figures, [first], "exceedance_probability", `Probability of u \u2265 ${first.threshold}`, "Probability", { range: [0, 1] });
  if (data.models) return;
  addSection("One sample of the fields", "The coefficients of the first sample, with their tissue factors.");
  figures = addFigures("maps");
  addMaps(figures, [first], "diffusion", "Diffusion", "mm\u00b2/day", { fades: false });
  addMaps(figures, [first], "proliferation", "Proliferation", "1/day", { fades: false });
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

  const levels = data.sampling.levels;
  if (levels) {
    const series = [["Variance of its term, for one point", (l) => l.term.standard_error ** 2 * l.points * data.sampling.shifts],
                    ["Work of all its points, in solves", (l) => l.work * l.points * data.sampling.shifts]];
    for (const [i, [heading, valueOf]] of series.entries())
      addChart(figures, `Levels: ${heading.toLowerCase()}`, "", {
        type: "bar", labels: levels.map((l) => [`${number(l.vertices, 9)} vertices`, `to ${number(l.tolerance)}`]),
        datasets: [{ label: "", data: levels.map((l) => valueOf(l) || null), backgroundColor: colour(i) }],
        scales: { y: logAxis(heading, levels.map(valueOf).filter((x) => x > 0).flatMap((x) => [x, x / 2])) } });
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
  const files = data.models ?? studies;
  const addParameters = (parent, given) => addTable(parent, ["Parameter", ...files.map((s) => s.name), "Unit"],
    first.parameters.flatMap(([path, , ownUnit], i) => files.some((s) => s.parameters[i][3]) === given
      ? [[path, ...files.map((s) => s.parameters[i][1]), ownUnit]] : []), "text");
  addParameters(page, true);
  const details = add(page, "details");
  add(details, "summary", "Parameters at their defaults");
  addParameters(details, false);
  add(page, "p", Object.entries(data.versions).map((pair) => pair.join(": ")).join("; ") +
    `; Chart.js: ${Chart.version}`, "note");
}
