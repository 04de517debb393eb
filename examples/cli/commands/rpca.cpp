#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
#include "output/flagged_cells.hpp"
#include "output/footage.hpp"
#include "output/save.hpp"

namespace blws::cli {
namespace {

RobustPcaOptions rpca_options(Session& session, const Input& input) {
  const Arguments& arguments = session.arguments();
  RobustPcaOptions options =
      arguments.preset == "paper" ? RobustPcaOptions::paper() : RobustPcaOptions{};
  options.lambda = arguments.lambda;
  options.noise = arguments.noise;
  if (arguments.tol) options.tolerance = arguments.tol;
  options.max_iterations = arguments.max_iterations.value_or(options.max_iterations);
  options.duality_gap = arguments.duality_gap;
  options.seed = arguments.seed;
  options.checkpoints = session.checkpoints();
  options.callback = session.watch();
  options.scale_columns = arguments.completion.scale_columns;
  options.auto_scale_columns = arguments.completion.auto_scale_columns && !input.frame_shape;
  options.kind = input.kind();
  return options;
}

void describe_scales(Session& session, std::vector<double> spreads) {
  session.report().set("scaled_columns", !spreads.empty());
  std::erase(spreads, 0);
  if (spreads.empty() || session.arguments().completion.scale_columns) return;
  const auto [least, most] = std::minmax_element(spreads.begin(), spreads.end());
  session.say("The columns' spreads run from " + rounded(*least) + " to " + rounded(*most) +
              ", so each column is scaled by its own; --no-scale-columns turns that off.");
}

/// The hundred largest, in the columns' scales if there are any.
template <ScalarType S>
std::vector<FlaggedCell> largest_outliers(const Input& input, const Matrix<S>& D,
                                          const Matrix<S>& low_rank, const RobustPca<S>& fit) {
  constexpr std::size_t listed = 100;
  std::set<FlaggedCell, decltype(&comes_first)> largest(comes_first);
  for (Index j = 0; j < D.cols(); ++j) {
    for (Index i = 0; i < D.rows(); ++i) {
      const double outlier = std::real(fit.sparse(i, j));
      if (outlier == 0) continue;
      const FlaggedCell cell{i,
                             j,
                             input.table ? input.table->values(i, j) : std::real(D(i, j)),
                             low_rank(i, j),
                             outlier / (fit.column_scales.size() > 0 ? fit.column_scales[j] : 1),
                             outlier};
      if (largest.size() < listed || comes_first(cell, *largest.rbegin())) largest.insert(cell);
      if (largest.size() > listed) largest.erase(std::prev(largest.end()));
    }
  }
  return {largest.begin(), largest.end()};
}

std::vector<std::string> rpca_names(const Arguments& arguments, const Input& input) {
  std::vector<std::string> names;
  if (input.frame_shape) names = Footage::names(arguments);
  if (input.table || input.ratings) names = {"outliers.csv"};
  if (input.format != Format::frames)
    names.insert(names.end(), {"low_rank" + input.ending, "sparse" + input.ending});
  return result_names(names);
}

void describe_split(Session& session, const Input& input, const Report& report, double lambda,
                    double noise, Index local_nonzeros) {
  const Index nonzeros = team::sum(local_nonzeros);
  const double share =
      static_cast<double>(nonzeros) / static_cast<double>(input.info.rows * input.info.cols);
  session.report().set("lambda", lambda);
  session.report().set("noise", noise);
  session.report().set("sparse_nonzeros", nonzeros);
  session.say("The sparse part has " + counted(nonzeros, "entry", "entries") + ", " +
              rounded(100 * share) + "% of all.");
  session.report().set("not_sparse", report.not_sparse);
  session.report().set("not_low_rank", report.not_low_rank);
  if (report.not_sparse || report.not_low_rank) {
    session.warn(
        detail::join(report.not_sparse ? "the sparse part is not sparse" : "",
                     report.not_sparse && report.not_low_rank ? " and " : "",
                     report.not_low_rank ? "the rank is not low" : "",
                     ", so the data probably has noise in it; blws clean is made for that"));
  }
  if (input.frame_shape)
    session.say("The background frames go to low_rank/ and the foreground frames to sparse/.");
}

template <ScalarType S>
void rpca_command(Session& session, const Input& input) {
  require_dense_memory(input, 4, sizeof(S));
  const Matrix<S> D = load_dense<S>(session, input);
  OutputFolder output(session, rpca_names(session.arguments(), input));
  std::optional<Footage> footage;
  if (input.frame_shape) footage.emplace(session, output, input);
  RobustPcaOptions options = rpca_options(session, input);
  if (session.arguments().noise_auto) {
    options = with_estimated_noise(D, options);
    session.say("The noise is estimated at " + rounded(options.noise) +
                (options.scale_columns ? " of each column's spread." : "."));
  }
  const RobustPca<S> fit = Solve<S>::rpca(D, options, session.arguments());
  session.solved(fit.report);
  describe_scales(session,
                  {fit.column_scales.data(), fit.column_scales.data() + fit.column_scales.size()});
  const S* sparse_values = fit.sparse.data();
  describe_split(session, input, fit.report, fit.lambda, options.noise,
                 D.size() - std::count(sparse_values, sparse_values + D.size(), S(0)));

  output.add_factors(fit.low_rank, input.info.rows);
  Matrix<S> low_rank;
  team::together([&] { low_rank = fit.low_rank.dense(); });
  if (input.format != Format::frames) {
    save_like_input(output, input, Role::low_rank, low_rank);
    save_like_input(output, input, Role::sparse, fit.sparse);
  }
  if (footage) footage->add_all({frames_in(D), frames_in(low_rank), frames_in(fit.sparse)});
  if (input.table || input.ratings)
    save_flagged_cells(session, output, input, largest_outliers(input, D, low_rank, fit));
  output.commit();
}

}  // namespace

void run_rpca(Session& session, const Input& input) {
  with_scalar_type(session, input,
                   [&](auto zero) { rpca_command<decltype(zero)>(session, input); });
}

}  // namespace blws::cli
