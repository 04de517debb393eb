#pragma once

#include "blws/io/matrix_market.hpp"
#include "blws/io/npy.hpp"
#include "input/input.hpp"
#include "team.hpp"

// This process's rows of the input, in the form and the scalar type that a solver takes.
namespace blws::cli {

/// Refuses at once a job that needs `arrays` copies of this process's rows, if they cannot fit.
inline void require_dense_memory(const Input& input, double arrays, double scalar_size) {
  team::together([&] {
    const double entries =
        static_cast<double>(input.band.rows) * static_cast<double>(input.info.cols);
    input.source.require_memory(
        arrays * entries * scalar_size,
        detail::join("work on a dense ", input.band.rows, " x ", input.info.cols, " matrix"));
  });
}

/// The same for a job that keeps `vectors` singular vectors on each side.
inline void require_factor_memory(const Input& input, double vectors, double scalar_size) {
  team::together([&] {
    input.source.require_memory(
        vectors * static_cast<double>(input.band.rows + input.info.cols) * scalar_size,
        detail::join("work on the factors of a ", input.band.rows, " x ", input.info.cols,
                     " matrix"));
  });
}

[[noreturn]] inline void reject_entry(const Input& input, Index local_row, Index col,
                                      const std::string& cause) {
  input.source.fail("the entry in row ",
                    io::detail::excerpt(input.row_ids[input.band.first + local_row]),
                    " and column ", io::detail::excerpt(input.column_ids[col]), " is ", cause);
}

inline constexpr const char* svd_has_no_gaps =
    "missing; svd needs every entry, so use complete or rpca";

/// The listed entries of ratings or of Matrix Market coordinates, and the count of repeats.
template <ScalarType S>
io::detail::ListedEntries<S> read_listed(const Session& session, const Input& input,
                                         Index& repeats) {
  if (input.ratings) {
    const Observations<double>& seen = input.ratings->observations;
    std::vector<S> values(seen.size());
    for (Index k = 0; k < seen.size(); ++k)
      values[k] = io::detail::narrow<S>(input.source, seen.values()[k]);
    repeats = seen.repeats();
    return {Observations<S>::from_compressed_rows(seen.cols(), seen.row_starts(), seen.columns(),
                                                  std::move(values)),
            {}};
  }
  std::ifstream in = io::detail::open_input(input.source.name);
  io::detail::MatrixMarketParser parser(input.source, in);
  auto listed = io::detail::parse_entries<S>(input.source, parser,
                                             {repeats_policy(session.arguments()), input.band});
  repeats = listed.seen.repeats();
  return listed;
}

/// What is not listed is zero in Matrix Market, and missing in ratings.
template <ScalarType S>
Matrix<S> read_dense(const Session& session, const Input& input, Index& repeats) {
  if (input.format == Format::npy) return io::read_npy<S>(input.source.name, input.band);
  if (input.format == Format::frames) return input.frames.matrix<S>();
  const S gap = std::numeric_limits<Real<S>>::quiet_NaN();
  Matrix<S> D(input.band.rows, input.info.cols);
  std::fill_n(D.data(), D.size(), input.ratings ? gap : S(0));
  if (input.table) {
    for (Index k = 0; k < D.size(); ++k)
      D(k) = io::detail::narrow<S>(input.source, input.table->values(k));
  } else if (input.info.is_sparse) {
    const auto listed = read_listed<S>(session, input, repeats);
    for (const auto& [row, col] : listed.missing) D(row, col) = gap;
    listed.seen.for_each([&](Index row, Index col, S value) { D(row, col) = value; });
  } else {
    std::ifstream in = io::detail::open_input(input.source.name);
    io::detail::MatrixMarketParser(input.source, in)
        .for_each([&](Index row, Index col, std::complex<double> value) {
          row -= input.band.first;
          if (row >= 0 && row < D.rows()) D(row, col) = io::detail::narrow<S>(input.source, value);
        });
  }
  return D;
}

inline void require_known_entry(const Input& input, Index known) {
  if (team::sum(known) == 0) input.source.fail("has no known entry");
}

/// NaN marks a missing entry.
template <ScalarType S>
Matrix<S> load_dense(Session& session, const Input& input) {
  Matrix<S> D;
  Index missing = 0;
  Index repeats = 0;
  team::together([&] {
    D = read_dense<S>(session, input, repeats);
    for (Index k = 0; k < D.size(); ++k) {
      if (detail::is_finite(D(k))) continue;
      if (!detail::is_missing(D(k)))
        reject_entry(input, k % D.rows(), k / D.rows(),
                     "infinite; it must be finite, or NaN if it is missing");
      if (session.arguments().command == "svd")
        reject_entry(input, k % D.rows(), k / D.rows(), svd_has_no_gaps);
      ++missing;
    }
  });
  require_known_entry(input, D.size() - missing);
  announce_input(session, input, D.size() - missing, missing, repeats);
  return D;
}

template <ScalarType S>
Eigen::SparseMatrix<S> load_sparse(Session& session, const Input& input) {
  Eigen::SparseMatrix<S> A;
  Index repeats = 0;
  team::together([&] {
    const auto listed = read_listed<S>(session, input, repeats);
    if (!listed.missing.empty())
      reject_entry(input, listed.missing[0].first, listed.missing[0].second, svd_has_no_gaps);
    io::detail::to_sparse(input.source, listed.seen).swap(A);
  });
  announce_input(session, input, A.nonZeros(), 0, repeats);
  if (input.ratings)
    session.warn("svd takes what is not rated as zero; complete treats it as missing");
  return A;
}

template <ScalarType S>
Observations<S> load_listed(Session& session, const Input& input) {
  Observations<S> seen(0, 0, {});
  Index repeats = 0;
  team::together([&] { seen = read_listed<S>(session, input, repeats).seen; });
  require_known_entry(input, seen.size());
  announce_input(session, input, seen.size(), seen.rows() * seen.cols() - seen.size(), repeats);
  return seen;
}

}  // namespace blws::cli
