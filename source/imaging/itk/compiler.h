#pragma once

// Debian's ITK 5.2 has a generated header that knows only GCC. These are all that ITK takes from
// it. Include this before any of ITK's headers.
#ifdef __clang__
#define ITK_COMPILER_DETECTION_H
#define ITK_CONSTEXPR constexpr
#define ITK_NOEXCEPT noexcept
#define ITK_DEPRECATED_MSG(message) [[deprecated(message)]]
#endif
