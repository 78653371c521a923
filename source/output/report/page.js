// The order of the page. With scans, it leads with the forecast through them.
function addStudy() {
  addIntroduction();
  if (data.command === "check" && first.views.length) addPlacement();
  if (data.command === "run") addOutcomes();
  if (data.optimization) addOptimization();
  if (studies.length > 1) addComparison();
  if (data.budget) addBudget();
  if (data.sensitivity) addSensitivity();
  if (data.sampling) addForecast();
  if (data.calibration) addCalibration();
  if (data.sampling) {
    if (first.views.length) addMapSections();
    addSampling();
  }
  addSettings();
}

if (data.cohort) addCohort();
else addStudy();
