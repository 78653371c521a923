#include "compiler.h"

#include <oncoqmc/imaging/itk/filters.h>

#include <itkHistogram.h>
#include <itkN4BiasFieldCorrectionImageFilter.h>
#include <itkOtsuMultipleThresholdsCalculator.h>

#include <algorithm>

namespace oncoqmc {
namespace {
using Intensities = itk::Image<float, 3>;
using Mask = itk::Image<unsigned char, 3>;

/// Only the voxels' sizes matter here, and not their place.
template <typename ItkImage, typename Function>
typename ItkImage::Pointer to_itk(const Image &image, const Function &convert)
{
  typename ItkImage::SizeType size = {};
  typename ItkImage::SpacingType spacing;
  for (unsigned d = 0; d < 3; ++d) {
    size[d] = image.grid.shape[d];
    spacing[d] = norm(image.grid.to_world.axes[d]);
  }
  auto converted = ItkImage::New();
  converted->SetRegions(size);
  converted->SetSpacing(spacing);
  converted->Allocate();
  std::transform(image.values.begin(), image.values.end(), converted->GetBufferPointer(), convert);
  return converted;
}
} // namespace

Image estimate_shading(const Image &scan)
{
  // Each level halves the splines. A fourth would be fine enough to flatten the tissues' contrast.
  constexpr unsigned n_levels = 3, most_iterations = 50;
  itk::MultiThreaderBase::SetGlobalDefaultNumberOfThreads(1); // Else the sums depend on the cores.

  // The filter returns the scan over the shading, which tells the latter only where it is not 0.
  const double peak = scan.range().second;
  const auto intensities =
      to_itk<Intensities>(scan, [&](double value) { return value > 0 ? value / peak : 1; });
  using Filter = itk::N4BiasFieldCorrectionImageFilter<Intensities, Mask, Intensities>;
  const auto filter = Filter::New();
  filter->SetInput(intensities);
  filter->SetMaskImage(to_itk<Mask>(scan, [](double value) { return value > 0; }));
  filter->SetNumberOfFittingLevels(n_levels);
  Filter::VariableSizeArrayType iterations(n_levels);
  iterations.Fill(most_iterations);
  filter->SetMaximumNumberOfIterations(iterations);
  filter->Update();

  Image shading = scan;
  for (std::size_t voxel = 0; voxel < shading.values.size(); ++voxel)
    shading.values[voxel] =
        intensities->GetBufferPointer()[voxel] / filter->GetOutput()->GetBufferPointer()[voxel];
  return shading;
}

std::vector<double> find_thresholds(std::vector<double> intensities, unsigned n_classes)
{
  // Vessels and remains of fat are few, but so bright that they would claim a class.
  constexpr std::size_t n_bins = 256, one_outlier_in = 500;
  const auto brightest =
      intensities.end() - 1 - static_cast<std::ptrdiff_t>(intensities.size() / one_outlier_in);
  std::nth_element(intensities.begin(), brightest, intensities.end());

  using Histogram = itk::Statistics::Histogram<double>;
  const auto histogram = Histogram::New();
  histogram->SetMeasurementVectorSize(1);
  Histogram::SizeType size(1);
  Histogram::MeasurementVectorType low(1), high(1);
  size[0] = n_bins;
  low[0] = 0;
  high[0] = *brightest;
  histogram->Initialize(size, low, high);
  for (auto value = intensities.begin(); value != brightest; ++value)
    histogram->IncreaseFrequency(
        std::min(static_cast<std::size_t>(*value / high[0] * n_bins), n_bins - 1), 1);

  const auto otsu = itk::OtsuMultipleThresholdsCalculator<Histogram>::New();
  otsu->SetInputHistogram(histogram);
  otsu->SetNumberOfThresholds(n_classes - 1);
  otsu->Compute();
  return otsu->GetOutput();
}
} // namespace oncoqmc
