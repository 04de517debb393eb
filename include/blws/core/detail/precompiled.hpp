#pragma once

#include <string>
#include <vector>

#include "blws/core/types.hpp"

// The blws::compiled targets define BLWS_COMPILED_<TYPE> for the scalar types that they hold. A
// function template marked BLWS_DETAIL_PRECOMPILED is then linked for those types, not compiled.

// NOLINTBEGIN(bugprone-macro-parentheses): the argument is a template's name.
#ifdef BLWS_COMPILED_FLOAT
#define BLWS_DETAIL_IN_FLOAT(f) extern template decltype(f<float>) f<float>;
#else
#define BLWS_DETAIL_IN_FLOAT(f)
#endif
#ifdef BLWS_COMPILED_DOUBLE
#define BLWS_DETAIL_IN_DOUBLE(f) extern template decltype(f<double>) f<double>;
#else
#define BLWS_DETAIL_IN_DOUBLE(f)
#endif
#ifdef BLWS_COMPILED_COMPLEX_FLOAT
#define BLWS_DETAIL_IN_COMPLEX_FLOAT(f) \
  extern template decltype(f<std::complex<float>>) f<std::complex<float>>;
#else
#define BLWS_DETAIL_IN_COMPLEX_FLOAT(f)
#endif
#ifdef BLWS_COMPILED_COMPLEX_DOUBLE
#define BLWS_DETAIL_IN_COMPLEX_DOUBLE(f) \
  extern template decltype(f<std::complex<double>>) f<std::complex<double>>;
#else
#define BLWS_DETAIL_IN_COMPLEX_DOUBLE(f)
#endif
#define BLWS_DETAIL_PRECOMPILED(f) \
  BLWS_DETAIL_IN_FLOAT(f)          \
  BLWS_DETAIL_IN_DOUBLE(f) BLWS_DETAIL_IN_COMPLEX_FLOAT(f) BLWS_DETAIL_IN_COMPLEX_DOUBLE(f)
// NOLINTEND(bugprone-macro-parentheses)

namespace blws::detail {

#ifdef _OPENMP
inline constexpr bool with_openmp = true;
#else
inline constexpr bool with_openmp = false;
#endif

#ifdef BLWS_USE_BLAS
inline constexpr bool with_blas = true;
#else
inline constexpr bool with_blas = false;
#endif

#if defined(BLWS_COMPILED_FLOAT) || defined(BLWS_COMPILED_DOUBLE) || \
    defined(BLWS_COMPILED_COMPLEX_FLOAT) || defined(BLWS_COMPILED_COMPLEX_DOUBLE)

// The settings under which Eigen allocates, aligns or lays out a matrix in another way, or a kernel
// has another body. They are types so that the linker's message names them.
template <int Major, int Minor>
struct EigenVersion;
template <int Heap, int Static, bool PlainMalloc>
struct EigenAlignment;
template <int Bytes>
struct VectorRegisters;
template <class IndexType, bool RowMajor>
struct EigenLayout;
template <bool OpenMp, bool Blas>
struct OpenMpAndBlas;
/// Another library, its debug mode or its old ABI gives these other names, and other layouts.
template <class Vector, class String>
struct StandardLibrary;

template <class Version, class Alignment, class Registers, class Layout, class Options,
          class Containers>
struct Settings;

using TheseSettings =
    Settings<EigenVersion<EIGEN_MAJOR_VERSION, EIGEN_MINOR_VERSION>,
             EigenAlignment<EIGEN_DEFAULT_ALIGN_BYTES, EIGEN_MAX_STATIC_ALIGN_BYTES,
                            EIGEN_MALLOC_ALREADY_ALIGNED != 0>,
             VectorRegisters<4 * int{Eigen::internal::packet_traits<float>::size}>,
             EigenLayout<Index, Eigen::MatrixXd::IsRowMajor != 0>,
             OpenMpAndBlas<with_openmp, with_blas>, StandardLibrary<std::vector<int>, std::string>>;

/// The library defines this for its own settings alone, so a source file with others does not link.
bool use_the_same_flags_as_blws_compiled(const TheseSettings* settings) noexcept;

[[maybe_unused]] static const bool same_flags = use_the_same_flags_as_blws_compiled(nullptr);

#endif

}  // namespace blws::detail
