#include <oncoqmc/base/files.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/imaging/dicom/catalogue.h>
#include <oncoqmc/imaging/formats/formats.h>

#include <algorithm>
#include <filesystem>
#include <map>
#include <mutex>
#include <set>

namespace oncoqmc {
namespace {
namespace fs = std::filesystem;

/// In the order of their names, without hidden files and DICOM's own index.
std::optional<std::vector<std::string>> list_files(const std::string &folder, unsigned depth,
                                                   std::size_t limit)
{
  std::vector<std::string> files;
  std::error_code error, ignored;
  std::size_t n_entries = 0;
  for (fs::recursive_directory_iterator entry(folder, fs::directory_options::skip_permission_denied,
                                              error);
       !error && entry != fs::recursive_directory_iterator(); entry.increment(error)) {
    const std::string name = entry->path().filename();
    const bool is_hidden = starts_with(name, ".") || lower_case(name) == "dicomdir";
    if (is_hidden || entry.depth() >= static_cast<int>(depth))
      entry.disable_recursion_pending();
    if (!is_hidden && entry->is_regular_file(ignored))
      files.push_back(entry->path());
    if (++n_entries > limit)
      return std::nullopt;
  }
  std::sort(files.begin(), files.end());
  return files;
}

/// Changes with any file's name, size or time of writing.
std::uint64_t stamp_of(const std::vector<std::string> &files)
{
  std::string text;
  std::error_code ignored;
  for (const std::string &file : files)
    text += format("{} {} {} {}\n", file, fs::absolute(file).string(), fs::file_size(file, ignored),
                   fs::last_write_time(file, ignored).time_since_epoch().count());
  return hash_bytes(text.data(), text.size());
}

/// A file with DICOM's name or mark is damaged if it cannot be parsed. Any other is no DICOM then.
bool claims_to_be_dicom(const std::string &file, const std::string &head)
{
  return is_one_of(lower_case(fs::path(file).extension().string()), ".dcm, .ima, .dicom") ||
         (head.size() >= 132 && head.substr(128, 4) == "DICM");
}

std::vector<DicomHeader> read_dicom_among(const std::vector<std::string> &files)
{
  std::vector<std::string> candidates;
  std::set<std::string> claimants;
  for (const std::string &file : files) {
    const std::string head = read_head(file, 140);
    if (claims_to_be_dicom(file, head))
      claimants.insert(file);
    if (claimants.count(file) > 0 || starts_as_dicom(head))
      candidates.push_back(file);
  }
  std::vector<DicomHeader> headers;
  for (DicomHeader &header : read_headers(candidates))
    if (!header.is_damaged || claimants.count(header.file) > 0)
      headers.push_back(std::move(header));
  return headers;
}

/// A study asks for each of its images several times, and an export has thousands of files.
std::shared_ptr<const Catalogue> catalogue_of(const std::vector<std::string> &files)
{
  constexpr std::size_t most_kept = 64;
  static std::map<std::uint64_t, std::shared_ptr<const Catalogue>> kept;
  static std::mutex mutex;
  const std::lock_guard lock(mutex);
  const std::uint64_t stamp = stamp_of(files);
  if (const auto known = kept.find(stamp); known != kept.end())
    return known->second;
  auto catalogue = std::make_shared<const Catalogue>(read_dicom_among(files));
  if (kept.size() == most_kept)
    kept.clear();
  return kept[stamp] = catalogue;
}
} // namespace

std::size_t DicomObject::n_slices() const
{
  std::size_t count = 0;
  for (const DicomHeader &header : headers)
    count += header.places.corners.size();
  return count;
}

std::string DicomObject::describe() const
{
  const DicomHeader &first = headers[0];
  if (first.kind == DicomKind::dose)
    return format("RTDOSE, {} file(s) of the type {}", headers.size(), first.summation);
  if (first.kind != DicomKind::image)
    return first.modality;
  const FramePlaces &places = first.places;
  return format("{}{}, {} x {} x {} voxels, {:.3g} x {:.3g} mm in a slice{}", first.modality,
                is_localiser ? " localiser" : "", places.n_columns, places.n_rows, n_slices(),
                norm(places.along), norm(places.down), first.contrast);
}

std::shared_ptr<const Catalogue> Catalogue::of(const std::string &folder, unsigned depth,
                                               std::size_t limit)
{
  const auto files = list_files(folder, depth, limit);
  return files ? catalogue_of(*files) : nullptr;
}

Catalogue::Catalogue(std::vector<DicomHeader> headers)
{
  std::map<std::string, std::vector<DicomHeader>> series, partial_doses;
  std::set<std::string> seen;
  for (DicomHeader &header : headers) {
    // An export may hold a file twice. Careless anonymisers give all files one UID, though.
    const Point corner = header.places.corners.empty() ? Point{} : header.places.corners[0];
    const std::string identity =
        header.kind == DicomKind::image
            ? format("{} {} {} {} {} {}", header.instance_uid, header.series_uid,
                     header.instance_number, corner[0], corner[1], corner[2])
            : format("{}", hash_file(header.file));
    if (header.is_damaged)
      damaged.push_back(std::move(header));
    else if (!seen.insert(identity).second)
      continue;
    else if (header.kind == DicomKind::image || header.kind == DicomKind::other)
      series[format("{} {}", header.series_uid, header.series_number)].push_back(std::move(header));
    else if (header.is_part_of_a_plans_dose())
      partial_doses[header.source_uid + header.summation].push_back(std::move(header));
    else
      objects.push_back({{std::move(header)}});
  }
  for (const auto &[uid, files] : series)
    add_series(files);
  for (auto &[plan, files] : partial_doses)
    objects.push_back({std::move(files)});
  assign_keys();
}

// A CT's series may include its topogram, and an MR localiser is a few slices in each direction.
void Catalogue::add_series(const std::vector<DicomHeader> &series)
{
  constexpr std::size_t most_directions = 64;
  std::vector<DicomObject> stacks;
  std::size_t n_slices = 0;
  for (const DicomHeader &header : series) {
    if (header.places.corners.empty())
      continue;
    const auto stack = std::find_if(stacks.begin(), stacks.end(), [&](const DicomObject &own) {
      return own->places.stacks_with(header.places) && own->is_localiser == header.is_localiser;
    });
    n_slices += header.is_localiser ? 0 : header.places.corners.size();
    if (stack != stacks.end())
      stack->headers.push_back(header);
    else if (stacks.size() < most_directions)
      stacks.push_back({{header}});
  }
  for (DicomObject &stack : stacks) {
    stack.is_localiser = stack->is_localiser || 2 * stack.n_slices() <= n_slices;
    for (const DicomHeader &header : series) // A file that ends early has lost its place.
      if (header.places.corners.empty() && header.sop_class == stack->sop_class &&
          !header.is_localiser && !stack.is_localiser)
        damaged.push_back(header);
    objects.push_back(std::move(stack));
  }
}

void Catalogue::assign_keys()
{
  const auto order = [](const DicomObject &object) {
    return std::tie(object->series_number, object.is_localiser, object->kind, object->date,
                    object->file);
  };
  std::sort(objects.begin(), objects.end(),
            [&](const DicomObject &a, const DicomObject &b) { return order(a) < order(b); });
  std::map<long, unsigned> n_with_number, n_assigned;
  for (const DicomObject &object : objects)
    ++n_with_number[object->series_number];
  for (DicomObject &object : objects) {
    const long number = object->series_number;
    object.key = n_with_number[number] == 1 ? format("{}", number)
                                            : format("{}.{}", number, ++n_assigned[number]);
  }
}

std::vector<const DicomObject *> Catalogue::all(DicomKind kind) const
{
  std::vector<const DicomObject *> found;
  for (const DicomObject &object : objects)
    if (object->kind == kind)
      found.push_back(&object);
  return found;
}

void Catalogue::require_whole(const DicomObject &object) const
{
  for (const DicomHeader &header : damaged) {
    const bool may_share_modality =
        header.modality == "unknown" || header.modality == object->modality;
    const bool may_share_series = header.series_uid.empty() || object->kind == DicomKind::dose ||
                                  starts_with(object->series_uid, header.series_uid);
    if (may_share_modality && may_share_series)
      throw InputError(header.file, "this DICOM file is empty, truncated or damaged",
                       "Copy or export it again; or remove it, if it is of another series");
  }
}

DicomHeader header_of(const std::string &file)
{
  const auto catalogue = catalogue_of({file});
  if (!catalogue->damaged.empty())
    refuse_damaged_image(file);
  return catalogue->objects.empty() ? read_headers({file})[0] : catalogue->objects[0].headers[0];
}
} // namespace oncoqmc
