// The RT Structure Set of DICOM PS3.3, C.8.8.5 and C.8.8.6: closed contours in parallel planes.
#include <oncoqmc/base/log.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/contours.h>
#include <oncoqmc/imaging/dicom/dataset.h>
#include <oncoqmc/imaging/dicom/readers.h>
#include <oncoqmc/imaging/dicom/structures.h>
#include <oncoqmc/imaging/formats/formats.h>
#include <oncoqmc/imaging/formats/isolated_reader.h>

#include <algorithm>
#include <map>

namespace oncoqmc {
namespace {
using Contour = std::vector<Point>; ///< In RAS.

constexpr const char *choose_or_redraw =
    "Choose one structure, as in FILE@GTV, or export them on axial slices";

/// The contours of one structure.
struct Drawing {
  Segment segment;
  std::vector<Contour> contours = {};
  FillRule rule = FillRule::nested;
  double stated_thickness = 0;
};

void read_contours(const DicomItem &item, Drawing &drawing)
{
  constexpr double farthest = 1e5; // mm
  for (const DicomItem &contour : item.items(DCM_ContourSequence)) {
    const std::string type = contour.text(DCM_ContourGeometricType);
    if (!starts_with(type, "CLOSED")) // Points and lines have no volume.
      continue;
    if (type == "CLOSEDPLANAR_XOR")
      drawing.rule = FillRule::exclusive;
    drawing.stated_thickness = contour.number(DCM_RETIRED_ContourSlabThickness).value_or(0);
    const std::vector<double> numbers = contour.numbers(DCM_ContourData);
    const auto n_points = static_cast<long>(numbers.size() / 3);
    const auto is_far = [](double coordinate) { return std::abs(coordinate) > farthest; };
    if (numbers.size() % 3 != 0 || contour.integer(DCM_NumberOfContourPoints) > n_points ||
        std::any_of(numbers.begin(), numbers.end(), is_far))
      throw InputError(
          item.file(),
          format("a contour of {} is cut short or damaged", quote(drawing.segment.name)),
          export_again);
    Contour points;
    for (std::size_t i = 0; i < numbers.size(); i += 3)
      points.push_back(from_lps(Point{numbers[i], numbers[i + 1], numbers[i + 2]}));
    if (points.size() >= 3)
      drawing.contours.push_back(std::move(points));
  }
}

std::vector<Drawing> read_drawings(const DicomItem &data, const DicomSelection &selection)
{
  const std::vector<DicomItem> declared = data.items(DCM_StructureSetROISequence);
  std::vector<Segment> segments;
  for (const DicomItem &item : declared)
    segments.push_back({item.text(DCM_ROIName), 0, item.integer(DCM_ROINumber)});
  const std::vector<bool> is_chosen = find_chosen(selection, segments);
  const std::vector<DicomItem> outlined = data.items(DCM_ROIContourSequence);
  // Some systems number their structures from 0, which is the label of the background.
  const auto has_number_0 = [](const Segment &segment) { return segment.label == 0; };
  const long shift = std::any_of(segments.begin(), segments.end(), has_number_0) ? 1 : 0;

  std::vector<Drawing> drawings;
  for (std::size_t s = 0; s < segments.size(); ++s) {
    if (!is_chosen[s])
      continue;
    if (const std::string frame = declared[s].text(DCM_ReferencedFrameOfReferenceUID);
        !frame.empty() && frame != selection.object->frame_uid)
      throw InputError(data.file(),
                       format("{} lies in another frame of reference than {}",
                              quote(segments[s].name), quote(segments[0].name)),
                       "Export the structures of each series on their own");
    Drawing &drawing = drawings.emplace_back(Drawing{segments[s]});
    drawing.segment.label += shift;
    for (const DicomItem &item : outlined)
      if (item.integer(DCM_ReferencedROINumber) == segments[s].label)
        read_contours(item, drawing);
  }
  return drawings;
}

double height_of(const Contour &contour, const Point &normal)
{
  double sum = 0;
  for (const Point &point : contour)
    sum += dot(point, normal);
  return sum / static_cast<double>(contour.size());
}

std::vector<double> heights_of(const std::vector<Contour> &contours, const Point &normal)
{
  std::vector<double> heights;
  for (const Contour &contour : contours)
    heights.push_back(height_of(contour, normal));
  return heights;
}

bool are_level(const std::vector<Contour> &contours, const Point &normal)
{
  constexpr double tolerance = 0.25; // mm
  for (const Contour &contour : contours) {
    const double height = height_of(contour, normal);
    for (const Point &point : contour)
      if (std::abs(dot(point, normal) - height) > tolerance)
        return false;
  }
  return true;
}

/// The sum of the contours' areas as vectors, all turned one way (Newell's method).
Point find_normal(const std::vector<Contour> &contours)
{
  Point sum = {};
  for (const Contour &contour : contours) {
    Point area = {};
    for (std::size_t i = 2; i < contour.size(); ++i)
      area = area + cross(contour[i - 1] - contour[0], contour[i] - contour[0]);
    sum = dot(sum, area) < 0 ? sum - area : sum + area;
  }
  const auto by_size = [](double a, double b) { return std::abs(a) < std::abs(b); };
  const double largest = *std::max_element(sum.begin(), sum.end(), by_size);
  return largest == 0 ? Point{0, 0, 1} : unit_vector((1 / largest) * sum);
}

BoundingBox indices_of(const std::vector<Contour> &contours, const Affine &to_world)
{
  const Affine to_indices = to_world.inverse();
  BoundingBox box;
  for (const Contour &contour : contours)
    for (const Point &point : contour)
      box.include(to_indices(point));
  return box;
}

/// The voxels that the contours are filled into.
struct Canvas {
  VoxelGrid grid;
  Point normal;
  Planes planes;
  bool is_of_series;
};

std::optional<Canvas> canvas_of_series(const SliceStack &series,
                                       const std::vector<Contour> &contours,
                                       const std::string &file)
{
  const auto planes = Planes::of_series(series, heights_of(contours, series.normal));
  if (!planes || !are_level(contours, series.normal))
    return std::nullopt;
  return Canvas{extend_to(series.grid, indices_of(contours, series.grid.to_world), file),
                series.normal, *planes, true};
}

void require_parallel(const std::vector<Drawing> &drawings, const std::string &file)
{
  const auto by_size = [](const Drawing &a, const Drawing &b) {
    return a.contours.size() < b.contours.size();
  };
  const Point normal =
      find_normal(std::max_element(drawings.begin(), drawings.end(), by_size)->contours);
  constexpr double least_cosine = 0.999;
  for (const Drawing &drawing : drawings)
    if (!drawing.contours.empty() &&
        std::abs(dot(find_normal(drawing.contours), normal)) < least_cosine &&
        !are_level(drawing.contours, normal))
      throw InputError(
          file,
          format("{} does not lie in planes parallel to the others'", quote(drawing.segment.name)),
          choose_or_redraw);
}

Canvas own_canvas(const std::vector<Contour> &contours, double stated_thickness,
                  const std::string &file)
{
  constexpr double finest_pixel = 0.5, thinnest_layer = 0.25, enough_voxels = 1 << 24;
  const Point normal = find_normal(contours);
  if (!are_level(contours, normal))
    throw InputError(file, "the contours do not lie in parallel planes", choose_or_redraw);
  const Planes planes(heights_of(contours, normal), stated_thickness > 0 ? stated_thickness : 1);
  if ((planes.heights.size() == 1 || planes.narrowest_gap() > thickest_slice) &&
      !(stated_thickness > 0))
    logging::warn(file + " has contours in single planes only, which are taken as 1 mm thick. With "
                         "its series beside it, they get the thickness of a slice.");

  // Rounded heights must not add up to a drift, so the step divides their whole span.
  const double span = planes.heights.back() - planes.heights[0];
  const double gap = std::max(planes.narrowest_gap(), thinnest_layer);
  const double typical_gap =
      planes.slab(planes.heights.size() / 2).high - planes.slab(planes.heights.size() / 2).low;
  const double rough_step = typical_gap < 1.2 * gap ? typical_gap : gap;
  const double step = span > 0 ? span / std::max(std::round(span / rough_step), 1.0) : gap;
  const Point towards = std::abs(normal[0]) < 0.8 ? Point{1, 0, 0} : Point{0, 1, 0};
  const Point along = unit_vector(towards - dot(towards, normal) * normal);

  for (double pixel = finest_pixel;; pixel *= 1.5) {
    const Point sizes = {pixel, pixel, step};
    Affine to_world = {{pixel * along, pixel * cross(normal, along), step * normal},
                       planes.heights[0] * normal};
    BoundingBox box = indices_of(contours, to_world);
    Point first = {};
    for (unsigned d = 0; d < 3; ++d) {
      // Contours often have round coordinates, so those should be the pixels' edges.
      first[d] = std::floor(box.low[d] - structure_margin / sizes[d]) + (d < 2 ? 0.5 : 0);
      box.high[d] += structure_margin / sizes[d] - first[d];
    }
    to_world.origin = to_world(first);
    if (box.high[0] * box.high[1] * box.high[2] <= enough_voxels || pixel > 2)
      return {extend_to({{1, 1, 1}, to_world}, {{}, box.high}, file), normal, planes, false};
  }
}

/// Fills one structure into the voxels.
///
/// A voxel belongs to it if its centre does. That can lose a thin structure, or double it. Then the
/// voxels that it covers in part are taken in turn instead, as often as their shares add up to one.
class Filler {
public:
  explicit Filler(const VoxelGrid &grid) : grid(grid) {}

  /// The layer stands for `thickness` layers.
  void add(const PixelCover &cover, std::size_t layer, double thickness)
  {
    structure.n_voxels += thickness * cover.area;
    moment = moment + thickness * Point{cover.moment[0], cover.moment[1],
                                        cover.area * static_cast<double>(layer)};
    for (long pixel = 0; pixel < cover.shape[0] * cover.shape[1]; ++pixel) {
      const long column = cover.first[0] + pixel % cover.shape[0];
      const long row = cover.first[1] + pixel / cover.shape[0];
      if (cover.shares[pixel] < least_share)
        continue;
      if (const auto voxel = grid.voxel_at(
              {static_cast<double>(column), static_cast<double>(row), static_cast<double>(layer)}))
        add(*voxel, cover.shares[pixel], cover.has_centre[pixel]);
    }
  }

  Structure finish()
  {
    // A body with an interior keeps its smooth outline, unless that is far off.
    const double tolerance = n_whole > sum_of_shares / 2 ? 0.1 : 0.02;
    if (std::abs(n_centres - sum_of_shares) > tolerance * sum_of_shares)
      structure.voxels = in_turn;
    if (structure.voxels.empty() && largest_share > 0)
      append(structure.voxels, most_covered);
    structure.centre = (1 / structure.n_voxels) * moment;
    return std::move(structure);
  }

private:
  static constexpr double least_share = 1e-4; ///< Less is the rounding of the coordinates.

  void add(std::size_t voxel, double share, bool has_centre)
  {
    append(structure.touched, voxel);
    sum_of_shares += share;
    if (has_centre) {
      append(structure.voxels, voxel);
      ++n_centres;
    }
    const bool is_whole = share > 1 - least_share;
    n_whole += is_whole ? 1 : 0;
    if (is_whole || sum_of_shares - n_in_turn >= 0.5) {
      append(in_turn, voxel);
      ++n_in_turn;
    }
    if (share > largest_share) {
      largest_share = share;
      most_covered = voxel;
    }
  }

  const VoxelGrid &grid;
  Structure structure;
  std::vector<VoxelRun> in_turn;
  Point moment = {};
  double sum_of_shares = 0, n_centres = 0, n_in_turn = 0, n_whole = 0, largest_share = 0;
  std::size_t most_covered = 0;
};

/// The contours as they lie in a layer, when moved there along the normal.
std::vector<Polygon> project(const std::vector<const Contour *> &contours, const Canvas &canvas,
                             std::size_t layer)
{
  const Affine &to_world = canvas.grid.to_world, to_indices = to_world.inverse();
  const double height = dot(to_world({0, 0, static_cast<double>(layer)}), canvas.normal);
  std::vector<Polygon> polygons;
  for (const Contour *contour : contours) {
    Polygon &polygon = polygons.emplace_back();
    for (const Point &point : *contour) {
      const Point indices =
          to_indices(point + (height - dot(point, canvas.normal)) * canvas.normal);
      polygon.push_back({indices[0], indices[1]});
    }
  }
  return polygons;
}

Structure fill(const Drawing &drawing, const Canvas &canvas, const std::string &file)
{
  // Without a series, each structure may have been drawn on slices of its own.
  const Planes own(heights_of(drawing.contours, canvas.normal));
  const Planes &planes = !canvas.is_of_series && own.shows_its_spacing() ? own : canvas.planes;
  std::map<std::size_t, std::vector<const Contour *>> by_plane;
  for (const Contour &contour : drawing.contours)
    by_plane[planes.nearest(height_of(contour, canvas.normal))].push_back(&contour);

  const double step = dot(canvas.grid.to_world.axes[2], canvas.normal);
  Filler filler(canvas.grid);
  unsigned n_skips = 0;
  for (const auto &[plane, contours] : by_plane) {
    const Slab slab = planes.slab(plane);
    const std::vector<std::size_t> layers = slab.layers(canvas.grid, canvas.normal);
    const double thickness = (slab.high - slab.low) / step / static_cast<double>(layers.size());
    for (const std::size_t layer : layers)
      filler.add(PixelCover(project(contours, canvas, layer), drawing.rule), layer, thickness);
    n_skips += plane != by_plane.rbegin()->first && by_plane.count(plane + 1) == 0 ? 1 : 0;
  }
  // Two lesions have one gap, and several have many slices for each gap.
  if (n_skips > 1 && 3 * (n_skips + 1) > by_plane.size())
    logging::warn(format("{}: {} is not drawn on every slice, and is empty between its contours. "
                         "Interpolate it in the planning system, if it is one body.",
                         file, quote(drawing.segment.name)));
  return filler.finish();
}

Image read_and_fill(const DicomSelection &selection, const std::optional<SliceStack> &series)
{
  DicomFile dicom(selection.object->file, DicomFile::Extent::whole);
  dicom.convert_to_utf8();
  const std::vector<Drawing> drawings = read_drawings(dicom.data(), selection);
  std::vector<Contour> all;
  double stated_thickness = 0;
  for (const Drawing &drawing : drawings) {
    all.insert(all.end(), drawing.contours.begin(), drawing.contours.end());
    stated_thickness = std::max(stated_thickness, drawing.stated_thickness);
  }
  if (all.empty())
    throw InputError(selection.name, "there is no closed contour in it", export_again);

  std::optional<Canvas> canvas =
      series ? canvas_of_series(*series, all, selection.name) : std::nullopt;
  if (!canvas) {
    require_parallel(drawings, selection.name);
    canvas = own_canvas(all, stated_thickness, selection.name);
  }
  Image image = {{canvas->grid}};
  for (const Drawing &drawing : drawings) {
    image.segments.push_back(drawing.segment);
    image.structures.push_back(fill(drawing, *canvas, selection.name));
  }
  return image;
}
} // namespace

Image read_structure_set(const DicomSelection &selection)
{
  const std::optional<SliceStack> series = find_slices_of(selection);
  return with_labels_of_structures(
      read_in_isolation(selection.name, [&] { return read_and_fill(selection, series); }));
}
} // namespace oncoqmc
