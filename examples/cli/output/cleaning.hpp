#pragma once

#include "blws/io/reference.hpp"
#include "input/load.hpp"
#include "output/flagged_cells.hpp"
#include "output/footage.hpp"
#include "output/model.hpp"
#include "output/row_verdicts.hpp"
#include "output/save.hpp"

// The results of clean, for a fit and for new rows.
namespace blws::cli {

std::vector<std::string> clean_names(const Arguments& arguments, const Input& input);

void describe_cleaning(Session& session, const CleanReport& report, double cut, bool has_rows);

/// This process's.
template <ScalarType S>
std::vector<FlaggedCell> flagged_cells(const Input& input, const Matrix<S>& D,
                                       const Matrix<S>& expected, const Cleaning<S>& fit) {
  std::vector<FlaggedCell> cells;
  cells.reserve(fit.outliers.nonZeros());
  for (Index j = 0; j < D.cols(); ++j) {
    for (typename Eigen::SparseMatrix<S>::InnerIterator at(fit.outliers, j); at; ++at) {
      const Index i = at.row();
      const auto score = fit.scores(i, j);
      cells.push_back({input.band.first + i, j, D(i, j), expected(i, j),
                       detail::is_complex<S> ? std::abs(score) : std::real(score)});
      if (input.table) cells.back().value = input.table->values(i, j);
    }
  }
  return cells;
}

/// Whether a cell is flagged or missing.
template <ScalarType S>
bool is_replaced(const Cleaning<S>& fit, Index i, Index j) {
  return !(detail::Entry<detail::Single<S>>{fit.scores(i, j)}.magnitude().value <= fit.cut);
}

/// The known cells are read again, in the type T that holds them exactly.
template <ScalarType T, ScalarType S>
void save_cleaned_array(Session& session, OutputFolder& output, const Input& input,
                        const Matrix<S>& expected, const Cleaning<S>& fit) {
  Matrix<T> cleaned;
  team::together([&] {
    Index repeats = 0;
    cleaned = read_dense<T>(session, input, repeats);
    if (cleaned.rows() != expected.rows() || cleaned.cols() != expected.cols())
      input.source.fail("changed while it was read");
  });
  for (Index j = 0; j < cleaned.cols(); ++j) {
    for (Index i = 0; i < cleaned.rows(); ++i) {
      if (is_replaced(fit, i, j)) cleaned(i, j) = static_cast<T>(expected(i, j));
    }
  }
  save_like_input(output, input, Role::cleaned, cleaned);
}

template <ScalarType S>
void write_cleaned_text(std::ostream& out, const Input& input, const Matrix<S>& expected,
                        const Cleaning<S>& fit) {
  io::detail::rewrite_cells(out, input.source, *input.text, input.places, [&](Index i, Index j) {
    return is_replaced(fit, i, j)
               ? io::detail::format_number(double{std::real(expected(i, j))}, input.places.decimal)
               : "";
  });
}

template <ScalarType S>
void save_cleaned(Session& session, OutputFolder& output, const Input& input,
                  const Matrix<S>& expected, const Cleaning<S>& fit) {
  if (input.text) {
    output.add_in_turn("cleaned" + input.ending, {},
                       [&](std::ostream& out) { write_cleaned_text(out, input, expected, fit); });
  } else if (input.stored_in_single) {
    save_cleaned_array<detail::Single<S>>(session, output, input, expected, fit);
  } else {
    save_cleaned_array<detail::Wide<S>>(session, output, input, expected, fit);
  }
}

template <ScalarType S>
RowVerdicts row_verdicts(const Cleaning<S>& fit) {
  return {fit.row_scores, fit.row_columns, fit.cut, [&fit](Index i, Index j) {
            return detail::is_complex<S> ? std::abs(fit.scores(i, j)) : std::real(fit.scores(i, j));
          }};
}

/// `footage` may be null.
template <ScalarType S>
void save_cleaning(Session& session, OutputFolder& output, const Input& input, Matrix<S> D,
                   const Cleaning<S>& fit, const io::SavedReference& saved, Footage* footage) {
  describe_cleaning(session, fit.report, fit.cut, footage == nullptr);
  Matrix<S> expected;
  team::together([&] { expected = fit.expected(); });
  if (footage != nullptr) {
    const FrameSource outliers = [&](Index j, double* pixels) {
      for (typename Eigen::SparseMatrix<S>::InnerIterator at(fit.outliers, j); at; ++at)
        pixels[at.row()] = std::real(at.value());
    };
    footage->add_all({frames_in(D), frames_in(expected), outliers});
  } else {
    save_flagged_cells(session, output, input, flagged_cells<S>(input, D, expected, fit));
    save_row_verdicts(session, output, input, row_verdicts(fit));
    if constexpr (!detail::is_complex<S>) {
      ModelSink sink(output);
      output.add_text("model.json", io::detail::write_reference_arrays(sink, saved));
    }
  }
  D = {};
  if (input.format != Format::frames) save_cleaned(session, output, input, expected, fit);
  output.add_npy_band<S>("expected.npy", input.info, expected);
  output.add_npy_band<detail::Single<S>>("scores.npy", input.info, fit.scores);
  output.add_npy_band<Real<S>>(
      "row_noise.npy", {.rows = input.info.rows, .cols = 1, .dimensions = 1}, fit.row_noise);
  output.add_npy("column_noise.npy", fit.column_noise);
  output.add_factors(fit.low_rank, input.info.rows);
  output.commit();
}

}  // namespace blws::cli
