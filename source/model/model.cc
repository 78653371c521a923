#include <oncoqmc/model/model.h>

namespace oncoqmc {
Model::Model(const ModelSettings &settings, const MeshFigures &figures, ImageTransfer &images)
    : initial_condition(settings.initial_condition, figures, images),
      diffusion(settings.diffusion.nominal_value, "Diffusion", images),
      proliferation(settings.proliferation.nominal_value, "Proliferation", images),
      equations(settings.equations)
{
  for (const auto &[name, file] : settings.typed.maps) {
    const Image image = images.read(file, [](Image &) {});
    maps.push_back(images.to_vertices(image));
    report_gaps(image, name, images);
  }
  integrals = read_integrals(settings.integrals, settings.typed, equations.get(), figures, maps);
}
} // namespace oncoqmc
