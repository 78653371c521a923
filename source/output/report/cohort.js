// The page of a cohort.
function withInterval({ value, interval_95: [low, high] }, show) {
  return show(value) + (low === null ? "" : ` (${show(low)} to ${show(high)})`);
}

function describeCohort() {
  const { forecasts, held, baseline_held: baselineHeld, scores } = data.cohort;
  if (!forecasts && scores.coverage) return describeCoverage();
  if (!forecasts) return "No patient has two follow-up scans, so there is no forecast to score.";
  const { model, baseline, difference: { interval_95: [low, high] } } = scores.interval_score;
  let verdict = "these patients cannot tell the two apart";
  if (high !== null && high < 0) verdict = "the model is better";
  if (low !== null && low > 0) verdict = "the baseline is better";
  return `The 90% intervals held ${held} of ${forecasts} later scans, and those of the baseline ${baselineHeld}. The interval scores are ` +
    `${model.value.toFixed(2)} and ${baseline.value.toFixed(2)}, and lower is better: ${verdict}.`;
}

function addCohortScores() {
  const { share_held: shares, interval_score: score, dice } = data.cohort.scores;
  addSection("How well the forecasts hold", "Each scan from the third on is forecast from those before it" +
    (data.population ? ", with a prior that was learned without its patient. " : ". ") +
    "The baseline is the last volume, times the usual changes in this cohort; for Dice it is \u201cnothing changes\u201d. " +
    "The interval score is the width of the 90% interval of log(volume + 1 mL), plus 20 times any miss. In brackets: 95% intervals over the patients.");
  const row = (name, entry, show) => [name, ...[entry.model, entry.baseline, entry.difference].map((mean) => withInterval(mean, show))];
  const wholePercent = (x) => `${Math.round(100 * x)}%`, twoDigits = (x) => x.toFixed(2);
  addTable(page, ["", "Model", "Baseline", "Difference"], [
    ...shares.map((entry) => row(`Held by the ${percent(entry.level)} interval`, entry, wholePercent)),
    row("Interval score", score, twoDigits), ...(dice.model.value === null ? [] : [row("Dice", dice, twoDigits)])]);

  const figures = addFigures();
  const held = (who) => shares.map((entry) => [100 * entry.level, 100 * entry[who].value]);
  const dots = { pointRadius: 4, pointStyle: "circle" };
  addChart(figures, "Scans held by the intervals", "Honest intervals lie on the dashed line.", {
    datasets: [line("model", held("model"), colour(0), dots), line("baseline", held("baseline"), colour(1), dots),
               line("", [[40, 40], [100, 100]], grey, { borderDash: [6, 4] })],
    scales: { x: axis("Meant to hold (%)", { min: 40, max: 100 }), y: axis("Held (%)", { max: 100 }) } });

  const offset = data.mesh.dimension === 3 ? 1000 : 100;
  const scans = data.patients.flatMap((patient) => patient.forecasts ?? []).slice(0, 500);
  const at = (scan, volume) => [scan.median / offset + 1, volume / offset + 1];
  const isHeld = (scan) => scan.interval_90[0] <= scan.volume && scan.volume <= scan.interval_90[1];
  const seen = (wanted) => scans.filter((scan) => isHeld(scan) === wanted).map((scan) => at(scan, scan.volume));
  const size = data.mesh.dimension === 3 ? "volume + 1 (mL)" : "area + 1 (cm\u00b2)";
  addLogChart(figures, "Each forecast beside its scan", "Grey lines are the 90% intervals.", `Median of the forecast: ${size}`, `Seen: ${size}`, [
    line("held", seen(true), colour(0), { ...dots, pointRadius: 3, showLine: false }),
    line("missed", seen(false), colour(1), { ...dots, pointStyle: "rectRot", showLine: false }),
    ...scans.map((scan) => line("", scan.interval_90.map((volume) => at(scan, volume)), `${grey}55`, { borderWidth: 1 }))]);
}

function describeCoverage() {
  const { model, baseline, difference } = data.cohort.scores.coverage;
  return `In ${data.cohort.recurrences} patients, the target covers ${percent(model.value)} of the recurrence, and the standard margin ` +
    `${percent(baseline.value)}. The paired difference is ${withInterval(difference, (x) => (100 * x).toFixed(1))} points.`;
}

function addCoverages() {
  addSection("Target volumes", `${describeCoverage()} In brackets: the 95% interval from resampling the patients, which is too narrow ` +
    "for a handful. Each has its own report in the folder targets.");
  addTable(page, ["Patient", "Target", "Standard margin", "Difference (points)"], data.patients.filter((patient) => patient.target).map(
    ({ name, target }) => [name, percent(target.coverage), percent(target.standard_coverage), (100 * (target.coverage - target.standard_coverage)).toFixed(1)]));
}

function addPopulation() {
  addSection("The population", `Learned from ${data.population.patients} patients, and written to population.prm. ` +
    "An interval of about a factor of 7 either way means that the scans leave that number at the template's.");
  addTable(page, ["Parameter", "Template", "Learned", "95% interval"], Object.entries(data.population.parameters).map(([path, entry]) =>
    [path, number(entry.template, 3), number(entry.value, 3), entry.interval_95.map((x) => number(x, 3)).join(" to ")]));
}

function addPatients() {
  addSection("The patients", "The volume at each one's end time, from all its fitted scans. Each has its own report in the folder patients.");
  const studied = data.patients.filter((patient) => !patient.error);
  addTable(page, ["Patient", "Day", `Median (${unit})`, "5% to 95%", "Effective samples", "Scans held"], studied.map((patient) => {
    const held = patient.forecasts.filter((scan) => scan.interval_90[0] <= scan.volume && scan.volume <= scan.interval_90[1]);
    return [patient.name, number(patient.end_time), number(patient.volume.q50, 3), `${number(patient.volume.q05, 3)} to ${number(patient.volume.q95, 3)}`,
            percent(patient.effective_fraction), `${held.length} of ${patient.forecasts.length}`];
  }));
  for (const patient of studied)
    patient.warnings.forEach((warning) => add(page, "p", `${patient.name}: ${warning}`, "warning"));
}

function addCohort() {
  document.title = `OncoQMC: ${data.name}`;
  add(page, "h1", `OncoQMC cohort: ${data.name}`);
  add(page, "p", describeCohort(), "answer");
  add(page, "p", `${data.cohort.patients} patients. Research software, not a medical device.`, "note");
  if (data.cohort.log_evidence)
    add(page, "p", `The logarithms of ${data.cohort.log_evidence.patients} patients' evidences add up to ${estimate(data.cohort.log_evidence)}. ` +
      "Of two models on the same patients and scans, the one with the higher sum is the likelier.");
  data.warnings.forEach((warning) => add(page, "p", warning, "warning"));
  if (data.cohort.forecasts) addCohortScores();
  if (data.cohort.scores.coverage) addCoverages();
  if (data.population) addPopulation();
  addPatients();
  add(page, "p", Object.entries(data.versions).map((pair) => pair.join(": ")).join("; "), "note");
}
