#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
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

std::vector<std::string> rpca_names(const Input& input) {
  std::vector<std::string> names;
  if (input.frame_shape) names = {"low_rank", "sparse", "overview.png"};
  if (input.table || input.ratings) names = {"outliers.csv"};
  if (input.format != Format::frames)
    names.insert(names.end(), {"low_rank" + input.ending, "sparse" + input.ending});
  return result_names(names);
}

void describe_split(Session& session, const Input& input, double lambda, Index local_nonzeros) {
  const Index nonzeros = team::sum(local_nonzeros);
  const double share =
      static_cast<double>(nonzeros) / static_cast<double>(input.info.rows * input.info.cols);
  session.report().set("lambda", lambda);
  session.report().set("noise", session.arguments().noise);
  session.report().set("sparse_nonzeros", nonzeros);
  session.say("The sparse part has " + counted(nonzeros, "entry", "entries") + ", " +
              rounded(100 * share) + "% of all.");
  if (share > 0.4 && session.arguments().noise == 0) {
    session.say(
        "That is not sparse, so the data is probably noisy: give the noise's standard deviation "
        "with --noise.");
  }
  if (input.frame_shape)
    session.say("The background frames go to low_rank/ and the foreground frames to sparse/.");
}

template <ScalarType S>
void rpca_command(Session& session, const Input& input) {
  require_dense_memory(input, 4, sizeof(S));
  const Matrix<S> D = load_dense<S>(session, input);
  OutputFolder output(session, rpca_names(input));
  const RobustPca<S> fit = Solve<S>::rpca(D, rpca_options(session), session.arguments());
  session.solved(fit.report);
  const S* sparse_values = fit.sparse.data();
  describe_split(session, input, fit.lambda,
                 D.size() - std::count(sparse_values, sparse_values + D.size(), S(0)));

  output.add_factors(fit.low_rank, input.info.rows);
  Matrix<S> low_rank;
  team::together([&] {
    // The same as dense(), but with the library's threaded product, which is compiled already.
    const auto& [U, s, V] = fit.low_rank;
    low_rank = detail::product<S>(detail::scaled_columns<S>(U, s), V, detail::Form::adjoint_right);
  });
  if (input.format != Format::frames) {
    save_like_input(output, input, Role::low_rank, low_rank);
    save_like_input(output, input, Role::sparse, fit.sparse);
  }
  const auto entries = [](const Matrix<S>& matrix) -> Entries {
    return [&matrix](Index i, Index j) { return std::real(matrix(i, j)); };
  };
  if (input.frame_shape)
    save_pictures(output, input, entries(D), entries(low_rank), entries(fit.sparse));
  if (input.table || input.ratings)
    save_outliers(session, output, input, entries(D), entries(low_rank), entries(fit.sparse));
  output.commit();
}

}  // namespace

void run_rpca(Session& session, const Input& input) {
  with_scalar_type(session, input,
                   [&](auto zero) { rpca_command<decltype(zero)>(session, input); });
}

}  // namespace blws::cli
