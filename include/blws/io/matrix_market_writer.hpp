#pragma once

#include <Eigen/SparseCore>

#include "blws/io/detail/files/atomic_file.hpp"
#include "blws/io/detail/text/numbers.hpp"
#include "blws/io/matrix_info.hpp"

namespace blws::io {
namespace detail {

template <ScalarType S>
std::string matrix_market_banner(std::string_view layout, Index rows, Index cols) {
  return join("%%MatrixMarket matrix ", layout, is_complex<S> ? " complex" : " real", " general\n",
              std::to_string(rows), ' ', std::to_string(cols));
}

template <ScalarType S>
std::string matrix_market_value(S value) {
  const std::string real = format_number(std::real(value));
  return is_complex<S> ? real + ' ' + format_number(std::imag(value)) : real;
}

template <ScalarType S>
void write_coordinate_header(std::ostream& out, Index rows, Index cols, Index entries) {
  out << matrix_market_banner<S>("coordinate", rows, cols) << ' ' << entries << '\n';
}

template <ScalarType S>
void write_coordinate_entry(std::ostream& out, Index row, Index col, S value) {
  out << row + 1 << ' ' << col + 1 << ' ' << matrix_market_value(value) << '\n';
}

/// Writes rows of an array at their place in the file, so that the bands of several processes add
/// up to one file. That is why all lines are padded to one length.
template <ScalarType S>
void write_array_band(std::ostream& out, Index total_rows, Index first, const ConstBlock<S>& band) {
  constexpr Index line_length = (std::same_as<Real<S>, float> ? 17 : 25) * (is_complex<S> ? 2 : 1);
  const std::string header = matrix_market_banner<S>("array", total_rows, band.cols()) + '\n';
  out << header;
  for (Index j = 0; j < band.cols() && band.rows() > 0; ++j) {
    if (band.rows() < total_rows)
      out.seekp(std::ssize(header) + (j * total_rows + first) * line_length);
    for (Index i = 0; i < band.rows(); ++i) {
      std::string line = matrix_market_value(band(i, j));
      line.resize(line_length, ' ');
      line.back() = '\n';
      out << line;
    }
  }
}

}  // namespace detail

/// Writes a dense matrix in array layout, whole or not at all.
template <detail::ScalarMatrix Derived>
void write_matrix_market(const std::filesystem::path& path,
                         const Eigen::MatrixBase<Derived>& dense) {
  detail::write_atomically(path, [&](std::ostream& out) {
    detail::write_array_band<typename Derived::Scalar>(out, dense.rows(), 0,
                                                       detail::stored_columns(dense));
  });
}

/// Writes the stored entries of a sparse matrix in coordinate layout, whole or not at all.
template <detail::ScalarMatrix Derived>
void write_matrix_market(const std::filesystem::path& path,
                         const Eigen::SparseCompressedBase<Derived>& sparse) {
  using S = typename Derived::Scalar;
  detail::write_atomically(path, [&](std::ostream& out) {
    detail::write_coordinate_header<S>(out, sparse.rows(), sparse.cols(), sparse.nonZeros());
    for (Index outer = 0; outer < sparse.outerSize(); ++outer) {
      for (typename Derived::InnerIterator it(sparse.derived(), outer); it; ++it) {
        detail::write_coordinate_entry<S>(out, it.row(), it.col(), it.value());
      }
    }
  });
}

}  // namespace blws::io
