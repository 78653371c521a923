// The sections on a grown tumour's origin, on surgeries, and on target volumes.

function addOrigin() {
  const { origins, front_width: width, levels, scans } = data.calibration;
  const hasFollowUp = scans.some((scan) => scan.time > 0 && !scan.held_back);
  addSection("Where it began", hasFollowUp ? "" : "One scan gives the front\u2019s width and path, but not its speed: a tumour of twice the age " +
    "and half the rates looks the same. So the speed, like any response to treatment, is the prior\u2019s" +
    (first.age_spread > 0 ? "." : ", and without an Age spread it counts as known."));
  addTable(page, ["", "Likely origin (mm)", "Nine in ten lie within (mm)"], origins.map((origin, i) =>
    [`Lesion ${i + 1}`, origin.centre.map((x) => x.toFixed(1)).join(", "), number(origin.radius_90, 2)]));
  const row = (name, q) => [name, number(q.q50, 3), `${number(q.q05, 3)} to ${number(q.q95, 3)}`];
  addTable(page, ["", "Median", "90% interval"], [row("Front width (mm)", width), ...levels.map((level, l) => row(`u at outline ${l + 1}`, level))]);
}

function addSurgeries() {
  addSection("Surgery", "What is left behind is of the instant after each surgery: its mean, and in brackets nine outcomes in ten.");
  const left = (q) => (q ? `${number(q.mean)} (${number(q.q05)} to ${number(q.q95)})` : "\u2013");
  addTable(page, ["", `Cavity (${unit})`, `Total cellularity left (${unit})`, `${quantities.tumor_volume.name} left (${unit})`],
    studies.flatMap((study) => study.surgery.map((surgery) => [`${studies.length > 1 ? `${study.name}, day` : "Day"} ${number(surgery.time)}`,
      number(surgery.cavity_volume) + inMillilitres(surgery.cavity_volume), left(surgery.left_behind?.total_cellularity), left(surgery.left_behind?.tumor_volume)])));
  const pictured = first.surgery.map((surgery, n) => [surgery, `left${n}`]).filter(([, field]) => first.views[0]?.fields[field]);
  if (!pictured.length) return;
  add(page, "p", `The tumour left behind in the ${data.calibration ? "fitted" : "nominal"} sample. Pink outlines the cavities.`, "note");
  const figures = addFigures("maps");
  for (const [surgery, field] of pictured) addMaps(figures, [first], field, `Left on day ${number(surgery.time)}`, "u", { outlined: false });
}

function describeTarget() {
  const { volume, margin, unseen_share: own, standard_unseen_share: standard, coverage, standard_coverage: standardCoverage } = data.target;
  return `The target has the ${number(volume / 1000, 3)} mL of a margin of ${number(margin)} mm.` +
    (own === null ? "" : ` By the model, it holds ${percent(own)} of the unseen tumour, and the margin ${percent(standard)}.`) +
    (coverage === undefined ? "" : ` It covers ${percent(coverage)} of the recurrence, and the margin ${percent(standardCoverage)}.`);
}

function addTarget() {
  const { infiltrated_volume: infiltrated, coverage, outer_share: outer, standard_outer_share: standardOuter } = data.target;
  addSection("Target and margin", "Red outlines the target, blue the standard margin" + (coverage === undefined ? "" : ", and black the recurrence") +
    `. The colours are the probability that u is at least ${first.threshold} on day 0; by the model, that region has ` +
    `${number(infiltrated.q05, 3)} to ${number(infiltrated.q95, 3)} ${unit}. The unseen tumour is all cells outside the scan\u2019s outlines. ` +
    (outer === null ? "" : `Of all cells outside the core, seen or not, the target holds ${percent(outer)} and the margin ${percent(standardOuter)}. `) +
    "The model drew the target, so its own shares favour that. No gain for patients is proven.");
  const lines = [{ stroke: "#0072ff", field: "standard", level: 0.5 }, { stroke: "#ff3030", field: "target", level: 0.5 },
                 { stroke: "#000000", field: "recurrence", level: 0.5 }];
  const figures = addFigures("maps");
  for (const view of first.views) addMap(figures, "Both volumes", first, view, {}, lines);
  for (const view of first.views)
    addMap(figures, "Infiltration", first, view, { field: "exceedance_probability", low: 0, high: 1, fades: true, title: "Probability" }, lines);
}
