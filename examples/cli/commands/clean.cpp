#include <iomanip>

#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
#include "output/flagged_cells.hpp"
#include "output/footage.hpp"
#include "output/save.hpp"

namespace blws::cli {
namespace {

CleanOptions clean_options(Session& session) {
  const Arguments& arguments = session.arguments();
  CleanOptions options = arguments.clean;
  options.max_iterations = arguments.max_iterations.value_or(options.max_iterations);
  options.seed = arguments.seed;
  options.callback = session.watch();
  return options;
}

std::vector<std::string> clean_names(const Arguments& arguments, const Input& input) {
  std::vector<std::string> names{"cells.csv"};
  if (input.frame_shape) names = Footage::names(arguments);
  names.insert(names.end(), {"cleaned" + input.ending, "expected.npy", "scores.npy",
                             "row_noise.npy", "column_noise.npy"});
  return result_names(names);
}

/// Such as 112,406.
std::string in_thousands(Index count) {
  std::string digits = std::to_string(count);
  for (Index at = std::ssize(digits) - 3; at > 0; at -= 3) digits.insert(at, ",");
  return digits;
}

/// Such as 0.30 and 5.0.
std::string in_two_digits(double value) {
  if (value == 0 || value >= 9.95) return rounded(std::round(value));
  std::ostringstream text;
  text << std::showpoint << std::setprecision(2) << value;
  return text.str();
}

void describe_cleaning(Session& session, const CleanReport& report, double cut) {
  session.report().set("model", std::string(to_string(report.model)));
  session.report().set("flagged", report.flagged);
  session.report().set("noise", report.noise);
  session.report().set("cut", cut);
  session.report().set("structured", report.structured);
  session.report().set("rank_limited", report.rank_limited);
  session.report().set("patchy", report.patchy);
  const double percent =
      100 * static_cast<double>(report.flagged) / static_cast<double>(report.known);
  const bool one = report.flagged == 1;
  session.say(detail::join("Result: rank ", report.rank, "; noise ", in_two_digits(report.noise),
                           "; ", in_thousands(report.flagged), one ? " cell (" : " cells (",
                           in_two_digits(percent), one ? "%) is an outlier." : "%) are outliers."));
  if (report.patchy)
    session.say(
        "They come in patches, so they were taken for objects, as in footage, and not for "
        "structure.");
  if (report.empty_columns > 0) {
    session.warn(counted(report.empty_columns, "column has", "columns have") +
                 " no known cell; the value expected there is 0 for want of any other");
  }
  const CleanOptions& given = session.arguments().clean;
  if (report.converged() && !report.structured) {
    session.warn(
        "no low-rank structure stands above the noise, so each cell was judged only against the "
        "rest of its column");
  } else if (report.rank_limited && !given.rank && !given.max_rank) {
    session.warn(
        "the rank is as high as this many known cells allow, and the data has more structure "
        "still; some of it counts as noise");
  }
}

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
void save_cleaned(Session& session, OutputFolder& output, const Input& input,
                  const Matrix<S>& expected, const Cleaning<S>& fit) {
  if (input.text) {
    output.add_in_turn("cleaned" + input.ending, {}, [&](std::ostream& out) {
      io::detail::rewrite_cells(
          out, input.source, *input.text, input.places, [&](Index i, Index j) {
            return is_replaced(fit, i, j) ? double{std::real(expected(i, j))} : std::nan("");
          });
    });
  } else if (input.stored_in_single) {
    save_cleaned_array<detail::Single<S>>(session, output, input, expected, fit);
  } else {
    save_cleaned_array<detail::Wide<S>>(session, output, input, expected, fit);
  }
}

template <ScalarType S>
void clean_command(Session& session, const Input& input) {
  require_dense_memory(input, 3.5, sizeof(S));
  Matrix<S> D = load_dense<S>(session, input);
  OutputFolder output(session, clean_names(session.arguments(), input));
  std::optional<Footage> footage;
  if (input.frame_shape) footage.emplace(session, output, input);
  const Cleaning<S> fit = Solve<S>::clean(D, clean_options(session), session.arguments());
  session.solved(fit.report);
  describe_cleaning(session, fit.report, fit.cut);

  Matrix<S> expected;
  team::together([&] { expected = fit.low_rank.dense(); });
  if (footage) {
    const FrameSource outliers = [&](Index j, double* pixels) {
      for (typename Eigen::SparseMatrix<S>::InnerIterator at(fit.outliers, j); at; ++at)
        pixels[at.row()] = std::real(at.value());
    };
    footage->add_all({frames_in(D), frames_in(expected), outliers});
  } else {
    save_flagged_cells(session, output, input, flagged_cells<S>(input, D, expected, fit));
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

}  // namespace

void run_clean(Session& session, const Input& input) {
  with_scalar_type(session, input,
                   [&](auto zero) { clean_command<decltype(zero)>(session, input); });
}

}  // namespace blws::cli
