#include <oncoqmc/base/regex.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/base/words.h>

#include <algorithm>

namespace oncoqmc {
Words::Words(const std::string &text)
{
  static const Regex hump("([a-z]{2})([A-Z][a-z]|ID)"), gap("[^a-z0-9#%\\x80-\\xFF]+");
  const std::string spaced = lower_case(std::regex_replace(text.substr(0, 200), hump, "$1 $2"));
  all = split_words(replace_all(std::regex_replace(spaced, gap, " "), "#", " # "));
  rest = all;
}

bool Words::has(std::string_view list)
{
  const auto listed = [&](const std::string &word) { return is_one_of(word, list); };
  rest.erase(std::remove_if(rest.begin(), rest.end(), listed), rest.end());
  return std::any_of(all.begin(), all.end(), listed);
}

bool Words::are(std::string_view list) const
{
  return is_one_of(join(all, " "), list);
}
} // namespace oncoqmc
