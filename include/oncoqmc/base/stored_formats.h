#pragma once

#include <cstdint>
#include <string_view>

namespace oncoqmc {
/// A kind of binary file, and the version in which it is written. All earlier versions still open.
struct StoredFormat {
  std::string_view kind;
  std::uint64_t version;
};

/// Every binary format, and below it the version that brought each change. A reader asks
/// ArchiveReader::has() for these, so no other file knows a version's number. doc/outputs.md gives
/// the layouts, and says what resuming an earlier version means for the results.
namespace stored {
constexpr StoredFormat checkpoint = {"OncoQMC checkpoint", 5};
constexpr std::uint64_t names_and_weights = 2;
constexpr std::uint64_t counts_and_flags = 3;
constexpr std::uint64_t matched_weights_on_large_meshes = 4; ///< On others its flag is wrong.
constexpr std::uint64_t matched_weights = 5;
constexpr std::uint64_t samples_of_present_meaning = 5;

constexpr StoredFormat search = {"OncoQMC search", 3};
constexpr std::uint64_t key_for_each_row = 2; ///< Before, that record has the number of rows.
constexpr std::uint64_t trusted_rows = 3;     ///< Before, faults may have changed them.

constexpr StoredFormat fit = {"OncoQMC fit", 2};
constexpr std::uint64_t result_of_trial = 2;

constexpr StoredFormat cohort_record = {"OncoQMC cohort record", 3};
constexpr std::uint64_t hashes_of_summaries = 2;
constexpr std::uint64_t right_scores_of_images = 2; ///< Before, outlines had wrong volumes.
constexpr std::uint64_t evidence_of_patient = 3;

constexpr StoredFormat particles = {"OncoQMC particles", 1};
constexpr StoredFormat kl_cache = {"OncoQMC KL cache", 1};
} // namespace stored
} // namespace oncoqmc
