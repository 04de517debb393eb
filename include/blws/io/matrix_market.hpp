#pragma once

#include <Eigen/SparseCore>
#include <vector>

#include "blws/io/detail/formats/entries.hpp"
#include "blws/io/detail/formats/matrix_market_parser.hpp"
#include "blws/io/matrix_market_writer.hpp"

namespace blws::io {

/// For read_matrix_market() and read_matrix_market_observations().
struct MatrixMarketOptions {
  Repeats repeats = Repeats::reject;  ///< For a position that is listed twice.
  /// Keeps only these rows. The whole file is still checked. Default: all.
  std::optional<RowBand> band{};
};

namespace detail {

template <ScalarType S>
struct ListedEntries {
  Observations<S> seen;
  /// The positions that are listed with the value NaN.
  std::vector<std::pair<Index, Index>> missing;
};

template <ScalarType S>
ListedEntries<S> parse_entries(const Source& source, MatrixMarketParser& parser,
                               const MatrixMarketOptions& options) {
  const MatrixInfo& info = parser.info();
  require_scalar_fits<S>(source, info);
  const RowBand band = checked_band(options.band, info.rows);
  source.require_memory(16 * static_cast<double>(band.rows + info.cols),
                        join("the index of a ", band.rows, " x ", info.cols, " matrix"));
  std::vector<Eigen::Triplet<S>> entries;
  std::vector<std::pair<Index, Index>> missing;
  parser.for_each([&](Index row, Index col, std::complex<double> value) {
    row -= band.first;
    if (row < 0 || row >= band.rows) return;
    if (is_missing(value)) {
      missing.emplace_back(row, col);
    } else {
      entries.emplace_back(static_cast<int>(row), static_cast<int>(col), narrow<S>(source, value));
    }
  });
  const auto name_pair = [&](Index row, Index col) {
    return join("the entry in row ", band.first + row + 1, " and column ", col + 1);
  };
  return {merge_entries<S>(source, band.rows, info.cols, entries, options.repeats, name_pair),
          std::move(missing)};
}

}  // namespace detail

/// Reads the header alone.
inline MatrixInfo inspect_matrix_market(const std::filesystem::path& path) {
  const detail::Source source{path.string()};
  std::ifstream in = detail::open_input(path);
  return detail::MatrixMarketParser(source, in).info();
}

/// The entries that a file of either layout lists, zeros included, with symmetry expanded.
/// An entry whose value is NaN is not an observation.
template <ScalarType S>
Observations<S> read_matrix_market_observations(const std::filesystem::path& path,
                                                const MatrixMarketOptions& options = {}) {
  const detail::Source source{path.string()};
  std::ifstream in = detail::open_input(path);
  detail::MatrixMarketParser parser(source, in);
  return detail::parse_entries<S>(source, parser, options).seen;
}

/// The same entries as a sparse matrix, which keeps the stored zeros. NaN is an error here.
template <ScalarType S>
Eigen::SparseMatrix<S> read_matrix_market(const std::filesystem::path& path,
                                          const MatrixMarketOptions& options = {}) {
  const detail::Source source{path.string()};
  std::ifstream in = detail::open_input(path);
  detail::MatrixMarketParser parser(source, in);
  const auto [seen, missing] = detail::parse_entries<S>(source, parser, options);
  if (!missing.empty()) {
    source.fail("the entry in row ", options.band.value_or(RowBand{}).first + missing[0].first + 1,
                " and column ", missing[0].second + 1, " is NaN; a sparse matrix has no gaps");
  }
  return detail::to_sparse(source, seen);
}

}  // namespace blws::io
