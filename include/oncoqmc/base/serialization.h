#pragma once

#include <boost/archive/binary_iarchive.hpp>
#include <boost/archive/binary_oarchive.hpp>
#include <boost/serialization/array.hpp>
#include <boost/serialization/map.hpp>
#include <boost/serialization/string.hpp>
#include <boost/serialization/vector.hpp>

#include <sstream>

namespace oncoqmc {
// For objects that go to another process of this program. Files use the formats of archive.h.

template <typename T>
std::string to_message(const T &object)
{
  std::ostringstream stream;
  boost::archive::binary_oarchive(stream) << object;
  return stream.str();
}

template <typename T>
T from_message(const std::string &bytes)
{
  std::istringstream stream(bytes);
  T object;
  boost::archive::binary_iarchive(stream) >> object;
  return object;
}
} // namespace oncoqmc
