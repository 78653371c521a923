// The order of the page. With scans, it leads with the forecast through them.
function addStudy() {
  addIntroduction();
  if (data.command === "check" && first.views.length) addPlacement();
  if (first.images.length) addInputImages();
  if (data.command === "run") addOutcomes();
  if (data.optimization) addOptimization();
  if (studies.length > 1) addComparison();
  if (data.models) addSelection();
  if (data.budget) addBudget();
  if (data.sensitivity) addSensitivity();
  if (data.target) addTarget();
  if (first.forecast) addForecast();
  if (first.species) addSpecies();
  if (studies.some((study) => study.surgery.length)) addSurgeries();
  if (data.calibration) addCalibration();
  if (first.views[0]?.fields.diffusion_mean) addInferredFields();
  if (data.calibration?.origins) addOrigin();
  if (first.forecast) {
    if (first.views.length) addMapSections();
    addSampling();
  }
  addSettings();
}

if (data.cohort) addCohort();
else addStudy();
