#pragma once

#include <algorithm>
#include <cstring>
#include <vector>

#include "blws/io/detail/files/atomic_file.hpp"
#include "blws/io/detail/formats/npy_header.hpp"

namespace blws::io {
namespace detail {

inline double half_to_double(std::uint16_t bits) {
  const int exponent = (bits >> 10) & 0x1F;
  const int fraction = bits & 0x3FF;
  double size = std::ldexp(exponent == 0 ? fraction : fraction + 0x400, std::max(exponent, 1) - 25);
  if (exponent == 0x1F) size = fraction == 0 ? infinity : std::nan("");
  return (bits & 0x8000) != 0 ? -size : size;
}

/// Reads runs of a .npy file's values as doubles, two for each complex value.
class NpyValues {
 public:
  NpyValues(const Source& source, std::istream& in, const NpyHeader& header)
      : source_(source), in_(in), header_(header) {}

  const std::vector<double>& read(Index first, Index count) {
    if (first != next_) in_.seekg(header_.data_offset + first * header_.item_size);
    next_ = first + count;
    bytes_.resize(count * header_.item_size);
    if (!in_.read(bytes_.data(), std::ssize(bytes_))) source_.fail("cannot be read to its end");
    const Index width = header_.item_size / (header_.info.is_complex ? 2 : 1);
    if (header_.swap_bytes) {
      for (auto at = bytes_.begin(); at != bytes_.end(); at += width) std::reverse(at, at + width);
    }
    decode(width);
    return values_;
  }

 private:
  void decode(Index width) {
    if (header_.kind == 'i') {
      convert_sized<std::int8_t, std::int16_t, std::int32_t, std::int64_t>(width);
    } else if (header_.kind == 'u' || header_.kind == 'b') {
      convert_sized<std::uint8_t, std::uint16_t, std::uint32_t, std::uint64_t>(width);
    } else {
      convert_sized<std::uint16_t, float, double>(width);
      if (width != 2) return;
      for (double& value : values_) value = half_to_double(static_cast<std::uint16_t>(value));
    }
  }

  /// Converts from the one of the candidate types that is `width` bytes wide.
  template <std::convertible_to<double>... Candidates>
  void convert_sized(std::size_t width) {
    ((sizeof(Candidates) == width ? convert<Candidates>() : void()), ...);
  }

  template <std::convertible_to<double> Stored>
  void convert() {
    values_.resize(bytes_.size() / sizeof(Stored));
    for (std::size_t k = 0; k < values_.size(); ++k) {
      Stored stored{};
      std::memcpy(&stored, bytes_.data() + k * sizeof(Stored), sizeof(Stored));
      values_[k] = static_cast<double>(stored);
    }
  }

  const Source& source_;
  std::istream& in_;
  const NpyHeader& header_;
  Index next_ = 0;
  std::vector<char> bytes_;
  std::vector<double> values_;
};

template <ScalarType S>
Matrix<S> parse_npy(const Source& source, std::istream& in, std::optional<RowBand> wanted) {
  const NpyHeader header = read_npy_header(source, in);
  const MatrixInfo& info = header.info;
  require_scalar_fits<S>(source, info);
  const RowBand band = checked_band(wanted, info.rows);
  source.require_matrix_memory(band.rows, info.cols, sizeof(S));
  Matrix<S> matrix(band.rows, info.cols);
  if (matrix.size() == 0) return matrix;

  NpyValues file(source, in, header);
  const auto copy_run = [&](Index first, Index count, S* target, Index stride) {
    constexpr Index chunk = 1 << 14;
    for (Index done = 0; done < count; done += chunk) {
      const Index length = std::min(chunk, count - done);
      const double* v = file.read(first + done, length).data();
      for (Index k = 0; k < length; ++k) {
        target[(done + k) * stride] = narrow<S>(
            source, info.is_complex ? std::complex(v[2 * k], v[2 * k + 1]) : std::complex(v[k]));
      }
    }
  };
  const bool frames = info.dimensions == 3;
  if (header.fortran_order != frames || info.dimensions == 1) {
    for (Index j = 0; j < info.cols; ++j) {
      copy_run(j * info.rows + band.first, band.rows, &matrix(0, j), 1);
    }
    return matrix;
  }
  for (Index i = 0; i < band.rows; ++i) {
    Index row = band.first + i;
    // In Fortran order the pixels of a frame run down its columns.
    if (frames)
      row = row / info.frame_width + row % info.frame_width * (info.rows / info.frame_width);
    copy_run(row * info.cols, info.cols, &matrix(i, 0), band.rows);
  }
  return matrix;
}

/// Writes rows of the matrix that `whole` describes at their place in the file, so that the bands
/// of several processes add up to one file. Every band writes the same header.
template <ScalarType S>
void write_npy_band(std::ostream& out, MatrixInfo whole, Index first, const ConstBlock<S>& band) {
  constexpr Index item_size = sizeof(S);
  whole.is_complex = is_complex<S>;
  const std::string header = format_npy_header(whole, item_size);
  out << header;
  for (Index j = 0; j < band.cols() && band.rows() > 0; ++j) {
    if (band.rows() < whole.rows)
      out.seekp(std::ssize(header) + (j * whole.rows + first) * item_size);
    out.write(reinterpret_cast<const char*>(band.col(j).data()), band.rows() * item_size);
  }
}

}  // namespace detail

/// Reads the header alone.
inline MatrixInfo inspect_npy(const std::filesystem::path& path) {
  std::ifstream in = detail::open_input(path);
  return detail::read_npy_header({path.string()}, in).info;
}

/// Reads a NumPy array of any numeric type, byte order and layout, or only a band of its rows.
/// MatrixInfo says how vectors and stacks of frames become matrices.
template <ScalarType S>
Matrix<S> read_npy(const std::filesystem::path& path, std::optional<RowBand> band = {}) {
  std::ifstream in = detail::open_input(path);
  return detail::parse_npy<S>({path.string()}, in, band);
}

/// Writes a matrix as a 2-D array, and a column vector type as a 1-D one, whole or not at all.
template <detail::ScalarMatrix Derived>
void write_npy(const std::filesystem::path& path, const Eigen::MatrixBase<Derived>& matrix) {
  const MatrixInfo info{.rows = matrix.rows(),
                        .cols = matrix.cols(),
                        .dimensions = Derived::ColsAtCompileTime == 1 ? 1 : 2};
  detail::write_atomically(path, [&](std::ostream& out) {
    detail::write_npy_band<typename Derived::Scalar>(out, info, 0, detail::stored_columns(matrix));
  });
}

}  // namespace blws::io
