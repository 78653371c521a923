// The dose-volume histograms of both plans.

function addDoseVolumes() {
  const { doses, regions } = data.optimization.dose_volume;
  if (!regions.length) return;
  const plans = ["given", "new"];
  add(page, "h3", "Dose and volume");
  add(page, "p", "Physical dose over the whole course. 95% of a region gets at least D95, and 2% at least D2. The tumour is that of day 0.", "note");
  addTable(page, ["Region", `Size (${unit})`, "Plan", "D95 (Gy)", "Mean (Gy)", "D2 (Gy)"], regions.flatMap((region) =>
    plans.map((plan, p) => [p ? "" : region.name, p ? "" : number(region.volume), plan, ...["d95", "mean", "d2"].map((key) => region[plan][key].toFixed(1))])));
  addChart(addFigures(), "Dose-volume histograms", "Dashed is the given plan, and solid the new one.", {
    datasets: regions.flatMap((region, r) => plans.map((plan, p) =>
      line(p ? region.name : "", region[plan].shares.map((share, i) => [doses[i], 100 * share]), colour(r), p ? {} : { borderDash: [6, 4] }))),
    scales: { x: axis("Dose (Gy)", { min: 0 }), y: axis("Share that gets at least this (%)", { min: 0, max: 100 }) } });
}
