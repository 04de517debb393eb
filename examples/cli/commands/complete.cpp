#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
#include "output/predictions.hpp"
#include "output/save.hpp"

namespace blws::cli {
namespace {

CompletionOptions completion_options(Session& session, const Input& input) {
  const Arguments& a = session.arguments();
  CompletionOptions options;
  if (a.preset == "paper") options = CompletionOptions::paper(input.info.rows, input.info.cols);
  options.lambda = a.lambda;
  if (a.method == "svt") options.method = CompletionMethod::svt;
  if (a.method == "adm") options.method = CompletionMethod::adm;
  if (a.method == "apg") options.method = CompletionMethod::apg;
  if (a.center != "auto") options.center = a.center == "both" ? Center::both : Center::none;
  options.scale_columns = a.scale_columns;
  if (!a.clip.empty()) options.clip = {a.clip[0], a.clip[1]};
  options.max_rank = a.max_rank;
  options.refit_singular_values = a.refit;
  if (a.tol) options.tolerance = a.tol;
  options.max_iterations = a.max_iterations.value_or(options.max_iterations);
  options.duality_gap = a.duality_gap;
  options.seed = a.seed;
  detail::validate(options);
  options.checkpoints = session.checkpoints();
  options.callback = session.watch();
  return options;
}

void describe_model(Session& session, double lambda, std::optional<double> validation_rmse,
                    bool offsets) {
  session.report().set("lambda", lambda);
  session.report().set("offsets", offsets);
  if (!validation_rmse) return;
  session.report().set("validation_rmse", *validation_rmse);
  session.say("Held-out entries chose lambda = " + rounded(lambda) +
              (offsets ? " with" : " without") +
              " row and column offsets; the root mean square error on them was " +
              rounded(*validation_rmse) + ".");
}

void describe_coverage(Session& session, const Coverage& coverage) {
  session.report().set("empty_rows", coverage.empty_rows);
  session.report().set("empty_columns", coverage.empty_columns);
  session.report().set("components", coverage.components);
  if (coverage.empty_rows + coverage.empty_columns > 0) {
    session.warn(counted(coverage.empty_rows, "row") + " and " +
                 counted(coverage.empty_columns, "column") +
                 " have no known entry; predictions there rest on the offsets alone");
  }
  if (coverage.components > 1) {
    session.warn(detail::join(
        "the known entries fall into ", coverage.components,
        " groups that share no row or column; predictions between groups are guesses"));
  }
}

template <ScalarType S>
ModelInfo model_info(const Input& input, const Observations<S>& seen) {
  double total = 0;
  for (const S value : seen.values()) total += std::real(value);
  total = team::sum(total);
  return {.rows = input.row_ids,
          .columns = input.column_ids,
          .allows_new_ids = input.ratings.has_value(),
          .is_complex = input.info.is_complex,
          .mean = total / static_cast<double>(team::sum(seen.size()))};
}

template <ScalarType S>
Observations<S> load_observations(Session& session, const Input& input) {
  if (input.info.is_sparse) return load_listed<S>(session, input);
  const Matrix<S> table = load_dense<S>(session, input);
  Observations<S> seen(0, 0, {});
  team::together([&] { seen = Observations<S>(table); });
  return seen;
}

/// The observed values, and predictions in the gaps.
template <ScalarType S>
Matrix<S> filled_in(const Observations<S>& seen, const Completion<S>& fit) {
  Matrix<S> all(seen.rows(), seen.cols());
  std::fill_n(all.data(), all.size(), S(std::numeric_limits<Real<S>>::quiet_NaN()));
  seen.for_each([&](Index i, Index j, S value) { all(i, j) = value; });
  for (Index j = 0; j < all.cols(); ++j) {
    for (Index i = 0; i < all.rows(); ++i) {
      if (detail::is_missing(all(i, j))) all(i, j) = fit.predict(i, j);
    }
  }
  return all;
}

template <ScalarType S>
void complete_command(Session& session, const Input& input) {
  const Arguments& arguments = session.arguments();
  require_factor_memory(input, 16, sizeof(S));
  if (!input.info.is_sparse || arguments.svd == "full") require_dense_memory(input, 3, sizeof(S));
  const Observations<S> seen = load_observations<S>(session, input);
  const ModelInfo info = model_info(input, seen);
  const std::vector<Pair> pairs = load_pairs(session, info);
  std::vector<std::string> names = {"model.json", "row_offsets.npy", "column_offsets.npy",
                                    "column_scales.npy"};
  if (!input.info.is_sparse) names.push_back("completed" + input.ending);
  if (!pairs.empty()) names.emplace_back("predictions.csv");
  OutputFolder output(session, result_names(names));

  const Completion<S> fit = Solve<S>::complete(seen, completion_options(session, input), arguments);
  session.solved(fit.report);
  describe_model(session, fit.lambda, fit.validation_rmse, team::sum(fit.row_offsets.size()) > 0);
  describe_coverage(session, fit.coverage);

  if (!input.info.is_sparse) {
    Matrix<S> completed;
    team::together([&] { completed = filled_in(seen, fit); });
    save_like_input(output, input, Role::completed, completed);
  }
  if (!pairs.empty()) save_predictions(session, output, info, fit, pairs);
  save_model(output, info, fit);
  output.commit();
}

template <ScalarType S>
void predict_from_saved(Session& session, const ModelInfo& info) {
  Completion<S> fit;
  const io::RowBand band = team::band(info.rows.count);
  team::together([&] { fit = load_model<S>(session.arguments().input, info, band); });
  if (const std::vector<double>& clip = session.arguments().clip; !clip.empty()) {
    fit.clip = {clip[0], clip[1]};
    detail::validate(CompletionOptions{.clip = fit.clip});
  }
  const std::vector<Pair> pairs = load_pairs(session, info);
  session.say(detail::join("Read a saved ", info.rows.count, " x ", info.columns.count,
                           " model of rank ", fit.low_rank.rank(), " and ",
                           counted(std::ssize(pairs), "pair"), " to predict."));
  OutputFolder output(session, {"predictions.csv"});
  save_predictions(session, output, info, fit, pairs);
  output.commit_beside();
}

}  // namespace

void run_complete(Session& session, const Input& input) {
  with_scalar_type(session, input,
                   [&](auto zero) { complete_command<decltype(zero)>(session, input); });
}

void run_saved_model(Session& session) {
  const Arguments& a = session.arguments();
  if (a.predict.empty())
    throw io::FileError(a.input + ": is a saved model; pass --predict PAIRS to use it");
  if (a.lambda || a.max_rank || a.refit || a.scale_columns || a.center != "auto" ||
      a.method != "auto") {
    throw io::FileError(a.input +
                        ": is a saved model; to fit it in another way, give the data again");
  }
  ModelInfo info;
  team::together([&] { info = ModelInfo::read(a.input); });
  if (info.is_complex) {
    predict_from_saved<std::complex<double>>(session, info);
  } else {
    predict_from_saved<double>(session, info);
  }
}

}  // namespace blws::cli
