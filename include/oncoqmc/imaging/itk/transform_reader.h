#pragma once

#include <oncoqmc/base/point.h>

#include <string>

namespace oncoqmc {
enum class TransformFormat { text, matlab, hdf5 };

/// The map just as the file has it. ITK trusts the file, so this is for a child process.
Affine read_with_itk(const std::string &file, TransformFormat format);
} // namespace oncoqmc
