#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/records/volume_words.h>

namespace oncoqmc {
namespace {
constexpr std::size_t longest_text = 200;

std::optional<VolumeUnit> to_unit(const std::string &word)
{
  struct Spelling {
    const char *names;
    VolumeUnit unit;
  };
  for (const auto &[names, unit] :
       {Spelling{"mm3, cmm, ul, \u00B5l, \u03BCl, microlitre, microlitres, microliter, microliters",
                 {3, 1}},
        {"ml, cm3, cc, ccm, millilitre, millilitres, milliliter, milliliters", {3, 1000}},
        {"mm2", {2, 1}},
        {"cm2", {2, 100}}})
    if (is_one_of(word, names))
      return unit;
  return std::nullopt;
}

/// In lower case, also those of camelCase and snake_case; with each power of a length as one word.
std::vector<std::string> words_of(const std::string &text)
{
  static const Regex hump("([a-z]{2})([A-Z])"), gap("[^a-z0-9%\\x80-\\xFF]+"),
      power(R"(([cm]m) ?([23])\b)"), cubic(R"(\bcubic ([cm])(?:m|(?:enti|illi)met(?:er|re)s?)\b)");
  std::string plain = lower_case(std::regex_replace(text.substr(0, longest_text), hump, "$1 $2"));
  plain = replace_all(replace_all(plain, "\u00B3", "3"), "\u00B2", "2");
  plain = std::regex_replace(plain, gap, " ");
  plain = std::regex_replace(std::regex_replace(plain, power, "$1$2"), cubic, "$1m3");
  return split_words(plain);
}
} // namespace

VolumeTitle::VolumeTitle(const std::string &text)
{
  for (const std::string &word : words_of(text))
    if (const auto own = to_unit(word)) {
      has_two_units = has_two_units || (unit && *unit != *own);
      unit = own;
    } else if (is_one_of(word, "volume, volumes, vol, volumen, area, areas, size"))
      says_volume = true;
    else if (!is_one_of(word, "tumour, tumor, lesion, in, of, the"))
      words.push_back(word);
}

bool VolumeTitle::names(const VolumeTitle &label) const
{
  // A label such as "volume" has no word of its own.
  return words == label.words && (!words.empty() || says_volume == label.says_volume);
}
} // namespace oncoqmc
