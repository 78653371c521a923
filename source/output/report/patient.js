// The sections on a patient's scans and on a new plan.

// The scans as points in the forecast of a quantity. Outlines show no total.
function measuredSeries(key, all = (data.calibration ?? data.models?.[0].calibration)?.scans) {
  if (!all || typed.includes(key) || (key === "total_cellularity" && first.outlines)) return [];
  const valueOf = (scan) => (key === "total_cellularity" ? scan[key] : scan.volume);
  return [false, true].map((held) => [held, all.filter((scan) => scan.held_back === held && valueOf(scan) !== null)])
    .filter(([, scans]) => scans.length).map(([held, scans]) => ({
      label: held ? "scan, held back" : "scan", pointStyle: "circle", pointRadius: 5, borderWidth: 2, borderColor: "#1c2430",
      backgroundColor: held ? "#ffffff" : "#1c2430", clip: false,
      data: points(scans.map((scan) => [scan.time, valueOf(scan)])) }));
}

function describeRates() {
  const rates = Object.entries(data.calibration.rates).map(([name, rate]) =>
    `${name} is ${rate.verdict}, at ${number(rate.factor, 3)} times its nominal value`);
  return `By these scans, ${rates.join("; ") || "only the fields are fitted, since no input has a Spread"}.`;
}

function addCalibration() {
  const { scans, rates, noise, level, sampler, effective_fraction: share } = data.calibration;
  addSection("The fit to the scans", `${data.command === "calibrate" ? "" : describeRates()} The noise is ${number(noise, 2)}.` +
    ` ${percent(share)} of the ${sampler === "tempered" ? "tempered particles" : "samples"} are effective. Regions end at u = ${level}.` +
    ` The logarithm of the evidence is ${estimate(data.calibration.log_evidence)}.`);
  if (data.calibration.parameters)
    addTable(page, ["Parameter", "Median", "5% to 95%"], Object.entries(data.calibration.parameters).map(
      ([parameter, { q05, q50, q95 }]) => [parameter, number(q50, 3), `${number(q05, 3)} to ${number(q95, 3)}`]));
  const name = (scan) => `Day ${number(scan.time)}${scan.held_back ? ", held back" : ""}`;
  const size = (x) => (x === null ? "\u2013" : number(x) + inMillilitres(x));
  addTable(page, ["Scan", `Size (${unit})`, "Predicted", "90% interval"], scans.map((scan) => [name(scan), size(scan.volume),
    number(scan.predicted_volume.q50), `${number(scan.predicted_volume.q05)} to ${number(scan.predicted_volume.q95)}`]));
  const score = (scan, key, show) => [scan[key], scan[`${key}_no_change`]].map((x) => (x === null ? "\u2013" : show(x)));
  const images = scans.filter((scan) => scan.dice !== null);
  if (images.length) {
    add(page, "p", "Beside each score of the fit stands that of \u201cnothing changes\u201d.", "note");
    addTable(page, ["Scan", "Dice", "No change", "Concordance", "No change", "Size error", "No change"], images.map((scan) => [name(scan),
      ...["dice", "concordance"].flatMap((key) => score(scan, key, (x) => x.toFixed(3))), ...score(scan, "volume_error", percent)]));
  }

  const charts = addFigures("maps");
  for (const [name, rate] of Object.entries(rates)) {
    const bell = (centre, width) => Array.from({ length: 81 }, (_, i) => (i - 40) / 12)
      .map((z) => [centre * Math.exp(width * z), Math.exp(-z * z / 2)]);
    addChart(charts, `Factor on ${name}`, "", {
      datasets: [line("prior", bell(1, rate.prior_spread), grey, { borderDash: [6, 4] }),
                 line("posterior, as fitted", bell(rate.factor, rate.posterior_spread), colour(0))],
      scales: { x: axis("Times the nominal value", { type: "logarithmic", ticks: { callback: (x) => number(x, 2), maxRotation: 0, maxTicksLimit: 6 } }),
                y: axis("Density, relative to its peak", { min: 0 }) } });
  }
  if (!images.length) return;
  const isGrown = Boolean(data.calibration.origins);
  add(page, "p", `Yellow outlines the tumour in each scan, and blue the fitted one.${isGrown ? "" : " White is that of day 0."}`, "note");
  const figures = addFigures("maps");
  scans.forEach((scan, s) => first.views.filter((view) => view.fields[`seen${s}`]).forEach((view) =>
    addMap(figures, name(scan), first, view, {}, [...(isGrown ? [] : [outlines.initial(first)]),
      { stroke: "#f0e442", field: `seen${s}`, level: 0.5 }, { stroke: "#0050ff", field: `fitted${s}`, level: 0.5 }])));
}

function addInferredFields() {
  addSection("What the scans say about the fields", "The coefficients of day 0, with their tissue factors. The last map of each is " +
    "the share of the prior's variance, of the logarithm, that the scans have removed. A Spread acts everywhere, so what is learned " +
    "of it shows everywhere. Ripples of a few percent are sampling noise.");
  for (const [field, name, rateUnit] of [["diffusion", "Diffusion", "mm\u00b2/day"], ["proliferation", "Proliferation", "1/day"]]) {
    const ends = first.views.flatMap((view) => ["fit", "mean"].flatMap((map) => view.fields[`${field}_${map}`].range));
    const shared = [Math.min(...ends), Math.max(...ends)];
    const figures = first.views.length > 1 ? addFigures("maps") : addFigures();
    for (const [map, heading, scale, range] of [["fit", "the fit", rateUnit, shared], ["mean", "mean", rateUnit, shared],
      ["standard_deviation", "standard deviation", rateUnit], ["variance_removed", "variance removed", "Share", [0, 1]]])
      addMaps(figures, [first], `${field}_${map}`, `${name}: ${heading}`, scale, { range, fades: false });
  }
}

function addOptimization() {
  const { binding, trade_off: curve, given_bed: given, given_risk: risk, least_bed: least, free_map: freeMap } = data.optimization;
  const bed = `${freeMap ? "Mean " : ""}BED of healthy tissue (Gy)`;
  addSection("The new plan", `Limits that bind: ${binding.join("; ") || "none"}. An objective at the end time favours late doses, ` +
    "since the tumour has less time to grow back. This is research, and no advice on treatment.");
  const figures = addFigures();
  for (const [therapy, what] of [["radiotherapy", freeMap ? "Dose, which the map multiplies (Gy)" : "Dose (Gy)"], ["chemotherapy", "Concentration"]])
    if (first[therapy].length)
      addChart(figures, `Schedules of ${therapy}`, "", {
        datasets: studies.map((study, i) => line(i ? "new" : "given", study[therapy], colour(i),
                                                 { showLine: false, pointRadius: 5 - i, pointStyle: i ? "circle" : "rect" })),
        scales: { x: axis("Time (days)"), y: axis(what, { min: 0 }) } });
  if (curve.length)
    addChart(figures, "Outcome against BED", least === null ? "" : `With a BED of ${number(least, 3)} Gy, the new plan does as well as the given one.`, {
      datasets: [line("given", [[given, risk]], colour(0), { pointRadius: 5, pointStyle: "rect" }),
                 line("new, scaled down", curve.map((p) => [p.bed, p.risk]), colour(1), { pointRadius: 3, pointStyle: "circle" })],
      scales: { x: axis(bed), y: axis(`What is minimised (${unit})`, { min: 0 }) } });
  addMaps(addFigures("maps"), studies, "dose", "Dose of the course", "Gy");
  addDoseVolumes();
}
