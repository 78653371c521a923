#pragma once

// LAPACKE's header would otherwise define the macro I.
#define LAPACK_COMPLEX_CPP
#define HAVE_LAPACK_CONFIG_H
#include <cblas.h>
#include <lapacke.h>

#include <cstddef>

namespace oncoqmc {
/// A size as BLAS and LAPACK take it.
inline int blas(std::size_t size)
{
  return static_cast<int>(size);
}
} // namespace oncoqmc
