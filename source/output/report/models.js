// The sections on typed equations, and on the choice between models.

function addSpecies() {
  const names = Object.keys(first.species);
  addSection("The species", "The integral of each. Lines join the means, and bands hold 90% of the outcomes.");
  addTable(page, [`Day ${number(endTime(first))} (${unit})`, ...studies.map((study) => (studies.length > 1 ? study.name : "Mean")), "5% to 95%"],
    names.map((name) => {
      const [, , low, high] = first.species[name].at(-1);
      return [name, ...studies.map((study) => number(study.species[name].at(-1)[1])), `${number(low)} to ${number(high)}`];
    }));
  const figures = addFigures("maps");
  for (const name of names)
    addChart(figures, name, "", {
      datasets: studies.flatMap((study, i) => band(studies.length > 1 ? study.name : "", study.species[name], colour(i))),
      scales: { x: axis("Time (days)", { min: 0, max: endTime(first) || 1 }), y: axis(`Integral (${unit})`) } });
  if (!first.views.length) return;
  const maps = addFigures("maps");
  for (const name of names) addMaps(maps, [first], `mean_of_${name}`, `Mean of ${name}`, name);
}

// Rows of a time, a mean, and the 5% and 95% quantiles.
function band(label, rows, stroke) {
  const series = (column) => rows.map((row) => [row[0], row[column]]);
  return [line(label, series(1), stroke), line("", series(2), "transparent"),
          line("", series(3), "transparent", { fill: "-1", backgroundColor: `${stroke}33` })];
}

function addSelection() {
  const models = data.models;
  const chance = ({ probability }) => (probability < 0.001 ? "under 0.1%" : probability > 0.999 ? "over 99.9%" : percent(probability));
  const key = first.forecast.visible_volume ? "visible_volume" : "tumor_volume";
  addSection("The models", "A model's evidence is how likely it makes the scans, on average over its prior. The probabilities " +
    "are in the ratio of the evidences. They compare these models only: the best of them may still be a poor one. " +
    "The cost of a fit ranks nothing.");
  addTable(page, ["Model", "Logarithm of the evidence", "Probability", `${title(key)}, day ${number(endTime(first))}`, "5% to 95%"],
    [...models.map((model) => [model.name, estimate(model.log_evidence), chance(model), model.qoi[key]]),
     ["Averaged", "", "", first.qoi[key]]].map(([name, evidence, probability, q]) =>
      [name, evidence, probability, number(q.mean), `${number(q.q05.value)} to ${number(q.q95.value)}`]));

  const figures = addFigures();
  const scans = models[0].calibration.scans;
  const end = Math.max(endTime(first), ...scans.map((scan) => scan.time));
  const top = Math.max(...scans.map((scan) => scan.volume ?? 0), ...models.flatMap((model) => model.forecast[key].map((row) => row[3])));
  models.forEach((model, i) => {
    const predicted = model.calibration.scans.map(({ time, predicted_volume: { q05, q95 } }, s) =>
      line(s ? "" : "predicted for the scan", [[time, q05], [time, q95]], grey, { borderWidth: 7 }));
    addChart(figures, `${model.name}: ${chance(model)}`, "", {
      datasets: [...measuredSeries(key, scans), ...band("mean, and 5% to 95%", model.forecast[key], colour(i)), ...predicted],
      scales: { x: axis("Time (days)", { min: 0, max: end || 1 }), y: axis(title(key), { min: 0, suggestedMax: top }) } });
  });
  const { level } = models[0].calibration;
  if (level !== first.threshold)
    add(page, "p", `The bands end where u is ${first.threshold}, but the scans' regions at ${level}. Hold each scan against its grey bar, ` +
      "or make that level the Threshold.", "note");
}
