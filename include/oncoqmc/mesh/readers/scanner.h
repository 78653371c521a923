#pragma once

#include <oncoqmc/base/binary.h>

#include <string>
#include <string_view>

namespace oncoqmc {
/// Reads words and numbers from a file's bytes, and refuses to go past their end.
class Scanner {
public:
  /// `format_name` is for messages. With `comments`, "#" hides the rest of its line.
  Scanner(std::string_view bytes, std::string file, std::string format_name, bool comments = false);

  /// Whether only white space is left.
  bool at_end();

  std::string_view word();
  std::string_view peek_word();

  /// The rest of the line; moves past its end.
  std::string line();

  void expect(std::string_view wanted);
  void skip_past(std::string_view marker);

  long long integer();

  /// May be NaN or infinite.
  double real();

  /// `number`, if the rest of the file can hold that many items. So a header cannot make a reader
  /// allocate more than a multiple of the file's size.
  std::size_t count(long long number) const;

  template <typename T>
  T binary(bool swapped)
  {
    return from_bytes<T>(take(sizeof(T)).data(), swapped);
  }

  std::string_view take(std::size_t size);

  [[noreturn]] void refuse(const std::string &cause) const;

private:
  std::string_view bytes;
  std::string file, format_name;
  bool comments;
  std::size_t position = 0;
};
} // namespace oncoqmc
