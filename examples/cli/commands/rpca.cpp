#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
#include "output/footage.hpp"
#include "output/rpca_views.hpp"
#include "output/save.hpp"

namespace blws::cli {
namespace {

RobustPcaOptions rpca_options(Session& session) {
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
  return options;
}

/// Unscaled, the largest columns would take all of the sparse part. A given weight, noise level or
/// preset is meant in the data's own units, and so is a checkpoint from before scaling was known.
template <ScalarType S>
bool scales_by_itself(Session& session, const Input& input, const Matrix<S>& D) {
  constexpr double widely = 10;
  const Arguments& a = session.arguments();
  if (!input.table || a.no_scale_columns || a.lambda || a.noise > 0 || !a.preset.empty() ||
      session.resumed_version() == 1)
    return false;
  const detail::RobustScales<S> scales(D, {});
  double least = detail::infinity;
  double most = 0;
  for (Index j = 0; j < D.cols(); ++j) {
    if (scales.spreads[j] > 0) least = std::min<double>(least, scales.spreads[j]);
    most = std::max<double>(most, scales.spreads[j]);
  }
  if (most <= widely * least) return false;
  if (a.noise_auto && session.resumed_version() != 2 && !detail::scaling_evens_the_noise<S>(D))
    return false;
  session.say("The columns' spreads run from " + rounded(least) + " to " + rounded(most) +
              ", so each column is scaled by its own; --no-scale-columns turns that off.");
  return true;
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
  RobustPcaOptions options = rpca_options(session);
  options.scale_columns = session.arguments().scale_columns || scales_by_itself(session, input, D);
  session.report().set("scaled_columns", options.scale_columns);
  if (session.arguments().noise_auto) {
    options.noise = detail::noise_for<S>(D, options);
    session.say("The noise is estimated at " + rounded(options.noise) + ".");
  }
  const RobustPca<S> fit = Solve<S>::rpca(D, options, session.arguments());
  session.solved(fit.report);
  const S* sparse_values = fit.sparse.data();
  describe_split(session, input, fit.report, fit.lambda, options.noise,
                 D.size() - std::count(sparse_values, sparse_values + D.size(), S(0)));

  output.add_factors(fit.low_rank, input.info.rows);
  Matrix<S> low_rank;
  team::together([&] { low_rank = detail::dense_of(fit.low_rank); });
  if (input.format != Format::frames) {
    save_like_input(output, input, Role::low_rank, low_rank);
    save_like_input(output, input, Role::sparse, fit.sparse);
  }
  const auto entries = [](const Matrix<S>& matrix) -> Entries {
    return [&matrix](Index i, Index j) { return std::real(matrix(i, j)); };
  };
  if (footage) footage->add_all({frames_in(D), frames_in(low_rank), frames_in(fit.sparse)});
  if (input.table || input.ratings)
    save_outliers(session, output, input, entries(D), entries(low_rank), entries(fit.sparse),
                  {fit.column_scales.data(), fit.column_scales.data() + fit.column_scales.size()});
  output.commit();
}

}  // namespace

void run_rpca(Session& session, const Input& input) {
  with_scalar_type(session, input,
                   [&](auto zero) { rpca_command<decltype(zero)>(session, input); });
}

}  // namespace blws::cli
