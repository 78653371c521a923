// The page of "oncoqmc check": where the inputs lie.

function addPlacement() {
  addSection("Placement", "Blue outlines the mesh, orange half the peak dose, and the colours are the tumour of day 0. " + (first.views[0].fields.scan
    ? "Both must fit the scan." : "Set Quantities of interest/Reference image to see them on a scan."));
  const figures = addFigures("maps");
  const high = Math.max(...first.views.map((view) => view.fields.initial.range[1])) || 1;
  for (const view of first.views)
    addMap(figures, "Day 0", first, view, { field: "initial", low: 0, high, fades: true, title: "u" }, [outlines.mesh(), outlines.dose(first)]);
}

function addInputImages() {
  addSection("Each image in the common frame", "Blue outlines the mesh, and white the tumour of day 0. Each image must fit both.");
  for (const image of first.images) {
    add(page, "h3", `${image.parameter}: ${image.name}`);
    add(page, "p", `${image.move ? `It is ${image.move}.` : "It has no transform."}${image.views.length ? "" : " It is not drawn."}`, "note");
    const figures = addFigures("maps");
    const ranges = image.views.map((view) => view.fields.image.range);
    const low = Math.min(...ranges.map((range) => range[0]), 0), high = Math.max(...ranges.map((range) => range[1]), low + 1e-9);
    for (const view of image.views)
      addMap(figures, image.name, first, view, { field: "image", low, high, fades: false, title: "Value" }, [outlines.mesh(), outlines.initial(first)]);
  }
}
