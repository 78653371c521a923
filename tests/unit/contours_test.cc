// Contours and pixels, against exact areas and against each other.

#include "support.h"

#include <oncoqmc/imaging/contours.h>

#include <numeric>
#include <random>

namespace oncoqmc {
namespace {
TEST(contours, a_triangle_has_its_area_and_centroid_however_thin_it_is)
{
  for (const double height : {7.3, 0.01}) {
    const PixelCover cover({{{-2.2, 1.1}, {6.4, 1.1}, {0.9, 1.1 + height}}}, FillRule::nested);
    EXPECT_NEAR(cover.area, 8.6 * height / 2, 1e-12);
    EXPECT_NEAR(std::accumulate(cover.shares.begin(), cover.shares.end(), 0.0), cover.area, 1e-12);
    EXPECT_NEAR(cover.moment[0] / cover.area, (-2.2 + 6.4 + 0.9) / 3, 1e-12);
    EXPECT_NEAR(cover.moment[1] / cover.area, 1.1 + height / 3, 1e-12);
  }
}

TEST(contours, crossing_polygons_unite_or_cancel_by_the_rule)
{
  const std::vector<Polygon> squares = {{{0, 0}, {4, 0}, {4, 4}, {0, 4}},
                                        {{3, 1}, {3, 5}, {7, 5}, {7, 1}}};
  EXPECT_NEAR(PixelCover(squares, FillRule::nested).area, 32 - 3, 1e-12);
  EXPECT_NEAR(PixelCover(squares, FillRule::exclusive).area, 32 - 6, 1e-12);
}

TEST(contours, the_outlines_of_any_mask_each_fill_their_own_part_of_it)
{
  constexpr long side = 17;
  std::mt19937 random(1);
  for (unsigned trial = 0; trial < 200; ++trial) {
    std::vector<bool> mask;
    for (long pixel = 0; pixel < side * side; ++pixel)
      mask.push_back(random() % 200 < trial + 1);
    const std::vector<Polygon> outlines = trace_outlines(mask, side);
    const auto fill = [&](const PixelCover &cover, std::vector<double> &sums) {
      for (long pixel = 0; pixel < cover.shape[0] * cover.shape[1]; ++pixel)
        if (cover.shares[pixel] > 0)
          sums.at(cover.first[0] + pixel % cover.shape[0] +
                  side * (cover.first[1] + pixel / cover.shape[0])) += cover.shares[pixel];
    };
    std::vector<double> one_by_one(mask.size()), together(mask.size());
    for (const Polygon &outline : outlines)
      fill(PixelCover({outline}, FillRule::nested), one_by_one);
    if (!outlines.empty())
      fill(PixelCover(outlines, FillRule::nested), together);
    EXPECT_EQ(one_by_one, std::vector<double>(mask.begin(), mask.end())) << trial;
    EXPECT_EQ(together, one_by_one) << trial;
  }
}
} // namespace
} // namespace oncoqmc
