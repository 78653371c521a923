#include <oncoqmc/base/errors.h>
#include <oncoqmc/base/text.h>
#include <oncoqmc/mesh/readers/scanner.h>

#include <algorithm>
#include <cmath>

namespace oncoqmc {
namespace {
bool is_blank(char letter)
{
  return letter == ' ' || (letter >= '\t' && letter <= '\r');
}
} // namespace

Scanner::Scanner(std::string_view bytes, std::string file, std::string format_name, bool comments)
    : bytes(bytes), file(std::move(file)), format_name(std::move(format_name)), comments(comments)
{
}

bool Scanner::at_end()
{
  for (; position < bytes.size(); ++position)
    if (comments && bytes[position] == '#')
      position = std::min(bytes.find('\n', position), bytes.size() - 1);
    else if (!is_blank(bytes[position]))
      return false;
  return true;
}

std::string_view Scanner::peek_word()
{
  at_end();
  std::size_t end = position;
  while (end < bytes.size() && !is_blank(bytes[end]))
    ++end;
  return bytes.substr(position, end - position);
}

std::string_view Scanner::word()
{
  return take(std::max<std::size_t>(peek_word().size(), 1));
}

std::string_view Scanner::take(std::size_t size)
{
  if (size > bytes.size() - position)
    refuse("the file ends too early");
  position += size;
  return bytes.substr(position - size, size);
}

std::string Scanner::line()
{
  return trim(take(std::min(bytes.find('\n', position), bytes.size()) + 1 - position));
}

void Scanner::expect(std::string_view wanted)
{
  if (const auto found = word(); lower_case(found) != lower_case(wanted))
    refuse(format("{} stands where {} belongs", quote(found), wanted));
}

void Scanner::skip_past(std::string_view marker)
{
  const std::size_t hit = bytes.find(marker, position);
  if (hit == std::string_view::npos)
    refuse(format("the file ends before {}", quote(marker)));
  position = hit + marker.size();
}

long long Scanner::integer()
{
  const auto text = word();
  const auto number = to_integer(text);
  if (!number || *number < -(1LL << 62) || *number > 1LL << 62)
    refuse(quote(text) + " stands where a whole number belongs");
  return *number;
}

double Scanner::real()
{
  const auto text = word();
  if (const auto number = to_number(text))
    return *number;
  const std::string lower = lower_case(text);
  if (ends_with(lower, "nan") || ends_with(lower, "inf"))
    return NAN;
  const auto from_fortran = to_number(replace_all(lower, "d", "e"));
  if (!from_fortran)
    refuse(quote(text) + " stands where a number belongs");
  return *from_fortran;
}

std::size_t Scanner::count(long long number) const
{
  if (number < 0 || static_cast<std::size_t>(number) > bytes.size() - position)
    refuse(format("the file claims {} items, more than it can hold", number));
  return number;
}

void Scanner::refuse(const std::string &cause) const
{
  const auto before = bytes.substr(0, position);
  const bool is_text = before.find('\0') == std::string_view::npos;
  throw InputError(is_text
                       ? format("{}:{}", file, 1 + std::count(before.begin(), before.end(), '\n'))
                       : format("{}, byte {}", file, position),
                   cause, "Check that the file is complete, or export it again as " + format_name);
}
} // namespace oncoqmc
