#pragma once

#include <optional>

#include "blws/io/detail/files/source.hpp"

namespace blws::io {

/// What a file's header says about its matrix.
struct MatrixInfo {
  Index rows = 0;           ///< Of the matrix.
  Index cols = 0;           ///< Of the matrix.
  bool is_complex = false;  ///< Whether it needs a complex scalar type.
  /// The file lists entries with their positions.
  bool is_sparse = false;
  /// 1 for a vector, read as a column. 3 for a stack of frames, each read as a column in which
  /// pixel (y, x) is row y * frame_width + x.
  int dimensions = 2;
  Index frame_width = 0;  ///< In pixels, for a stack of frames.
};

/// Consecutive rows of a matrix. They come back numbered from 0.
struct RowBand {
  Index first = 0;  ///< Counted from 0.
  Index rows = 0;   ///< How many.
};

namespace detail {

inline RowBand checked_band(std::optional<RowBand> band, Index rows) {
  if (!band) return {0, rows};
  require_between("band.first", band->first, 0, rows);
  require_between("band.rows", band->rows, 0, rows - band->first);
  return *band;
}

template <ScalarType S>
void require_scalar_fits(const Source& source, const MatrixInfo& info) {
  if (info.is_complex && !is_complex<S>) {
    source.fail("holds complex numbers, so it cannot be read as real");
  }
}

template <ScalarType S>
S narrow(const Source& source, std::complex<double> value) {
  if constexpr (std::same_as<Real<S>, float>) {
    for (const double part : {value.real(), value.imag()}) {
      if (std::isfinite(part) && std::abs(part) > std::numeric_limits<float>::max()) {
        source.fail(part, " is too large for single precision");
      }
    }
  }
  if constexpr (is_complex<S>) {
    return S(to_real<S>(value.real()), to_real<S>(value.imag()));
  } else {
    return to_real<S>(value.real());
  }
}

template <class T>
concept ScalarMatrix = ScalarType<typename T::Scalar>;

}  // namespace detail
}  // namespace blws::io
