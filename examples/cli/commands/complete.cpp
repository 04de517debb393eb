#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
#include "output/model_summary.hpp"
#include "output/recommendations.hpp"
#include "output/table_fills.hpp"
#include "output/table_summary.hpp"

namespace blws::cli {
namespace {

/// Among the columns of numbers. A number counts all of a table's columns, from 1.
Index column_named(const Input& input, const std::string& given) {
  const std::vector<std::string>& names = input.column_ids.labels;
  if (const auto found = std::find(names.begin(), names.end(), given); found != names.end())
    return found - names.begin();
  const Index place = io::detail::parse_integer(given).value_or(0) - 1;
  for (Index j = 0; j < input.info.cols; ++j) {
    if (place == (input.table ? input.places.fields[j] : j)) return j;
  }
  input.source.fail("has no column of numbers ", io::detail::excerpt(given), " for --angle");
}

CompletionOptions completion_options(Session& session, const Input& input) {
  const Arguments& a = session.arguments();
  CompletionOptions options = a.completion;
  if (a.preset == "paper") {
    const CompletionOptions paper = CompletionOptions::paper(input.info.rows, input.info.cols);
    if (options.method == CompletionMethod::automatic) options.method = paper.method;
    options.tolerance = paper.tolerance;
    options.svt_threshold = paper.svt_threshold;
  }
  if (a.tol) options.tolerance = a.tol;
  options.max_iterations = a.max_iterations.value_or(options.max_iterations);
  options.duality_gap = a.duality_gap;
  options.seed = a.seed;
  options.kind = input.kind();
  for (const std::string& given : a.angles) options.angles.push_back(column_named(input, given));
  detail::validate(detail::for_their_kind(options));
  options.checkpoints = session.checkpoints();
  options.callback = session.watch();
  return options;
}

template <ScalarType S>
bool holds_one_value(const Observations<S>& seen, double mean) {
  const bool varied = std::any_of(seen.values().begin(), seen.values().end(), [&](S value) {
    return value != seen.values().front() ||
           std::abs(std::complex<double>(value) - mean) > 1e-7 * std::abs(mean);
  });
  return team::sum(Index{varied ? 1 : 0}) == 0;
}

void require_real_for_lists(const Arguments& arguments, bool is_complex) {
  if ((arguments.top || arguments.recommend) && is_complex)
    throw io::FileError(arguments.input + ": is complex, so " +
                        (arguments.top ? "--top" : "--recommend") + " has no order to go by");
}

template <ScalarType S>
ModelInfo model_info(const Input& input, const Observations<S>& seen) {
  double total = 0;
  for (const S value : seen.values()) total += std::real(value);
  total = team::sum(total);
  std::vector<io::CategoryLevels> categories;
  for (const auto& column : input.categories.columns) {
    categories.push_back(
        {input.table->label_columns[column.label_column].name, column.levels, column.is_category});
  }
  return {.rows = input.row_ids,
          .columns = input.column_ids,
          .allows_new_ids = input.ratings.has_value(),
          .categories = std::move(categories),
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
  Matrix<S> all = detail::all_predictions<S>(fit);
  seen.for_each([&](Index i, Index j, S value) { all(i, j) = value; });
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
  require_real_for_lists(arguments, input.info.is_complex);
  std::vector<std::string> names = io::detail::model_files();
  if (!input.info.is_sparse) names.push_back("completed" + input.ending);
  if (!input.info.is_sparse && arguments.completion.uncertainty)
    names.push_back("uncertainty" + input.ending);
  if (!pairs.empty()) names.emplace_back("predictions.csv");
  if (arguments.top) names.emplace_back("top.csv");
  if (arguments.recommend) names.emplace_back("recommendations.csv");
  OutputFolder output(session, result_names(names));

  const Completion<S> fit = Solve<S>::complete(seen, input.categories.codes,
                                               completion_options(session, input), arguments);
  session.solved(fit.report);
  describe_model(session, input, fit, holds_one_value(seen, info.mean));
  describe_categories(session, input);
  if (!input.ratings) describe_suspects(session, input, fit.suspects);
  if (!input.ratings) warn_of_angles(session, input, fit.wrapping_columns);
  if (team::size() > 1 && !input.info.is_sparse && !input.info.is_complex &&
      fit.model != CompletionModel::given) {
    session.say(
        "blws-mpi fits linear models only. blws also tries logarithms, mixtures and the order "
        "and groups of the rows, and looks for far-out values.");
  }
  if (arguments.completion.uncertainty && !fit.row_model.calibration) {
    session.warn("the uncertainty is unknown: the solve ended before any entries were held out");
  }

  std::optional<Recommender<Real<S>>> recommender;
  if constexpr (!detail::is_complex<S>) {
    if (input.table) save_filled_table(output, input, fit, seen);
    if (arguments.recommend) {
      output.attempt("recommendations.csv", [&] {
        save_recommendations(session, output, info,
                             recommender.emplace(learn_recommender(session, seen)), seen);
      });
    }
  }
  if (!input.info.is_sparse && !input.table) {
    Matrix<S> completed;
    team::together([&] { completed = filled_in(seen, fit); });
    save_like_input(output, input, Role::completed, completed);
  }
  if (!input.info.is_sparse && arguments.completion.uncertainty && fit.row_model.calibration) {
    output.attempt("uncertainty" + input.ending, [&] {
      Matrix<Real<S>> deviations;
      team::together([&] { deviations = uncertainty(fit, seen); });
      save_like_input(output, input, Role::uncertainty, deviations);
    });
  }
  if (!pairs.empty())
    output.attempt("predictions.csv",
                   [&] { save_predictions(session, output, info, fit, seen, pairs); });
  if (arguments.top) output.attempt("top.csv", [&] { save_top(session, output, info, fit, seen); });
  save_model(output, info, fit, seen, recommender);
  output.commit();
}

Recommender<double> saved_recommender(Session& session, const io::SavedModel<double>& saved,
                                      const Observations<double>& known) {
  if (saved.recommender) return *saved.recommender;
  session.say(
      "The model was saved without --recommend, so its predictions stand in for the known values.");
  return learn_recommender(session, io::with_predictions(saved.fit, known));
}

template <ScalarType S>
void predict_from_saved(Session& session, const ModelInfo& info) {
  const Arguments& a = session.arguments();
  require_real_for_lists(a, info.is_complex);
  const bool needs_cells = a.top || a.recommend || a.completion.uncertainty;
  io::SavedModel<S> saved;
  team::together([&] {
    saved = io::read_model<S>(a.input, {team::band(info.rows.count), needs_cells});
  });
  Completion<S>& fit = saved.fit;
  const io::detail::Source source{a.input};
  if (a.completion.uncertainty && !fit.row_model.calibration)
    source.fail("was not checked on held-out entries; fit it again with --uncertainty");
  if (needs_cells && !saved.known)
    source.fail(
        "was saved without the cells that were observed, which --top, --recommend and "
        "--uncertainty need; fit it again");
  const Observations<S> seen = std::move(saved.known).value_or(Observations<S>(0, 0, {}));
  if (!a.completion.keep_in_range || a.completion.clip) {
    fit.column_lows = fit.column_highs = fit.column_codes = Vector<Real<S>>();
    fit.clip = a.completion.clip;
    detail::validate(CompletionOptions{.clip = fit.clip});
  }
  const std::vector<Pair> pairs = load_pairs(session, info);
  session.say(detail::join(
      "Read a saved ", info.rows.count, " x ", info.columns.count, " model of rank ",
      fit.low_rank.rank(),
      pairs.empty() ? "." : " and " + counted(std::ssize(pairs), "pair") + " to predict."));
  OutputFolder output(session, {"predictions.csv", "top.csv", "recommendations.csv"});
  if (!pairs.empty()) save_predictions(session, output, info, fit, seen, pairs);
  if (a.top) save_top(session, output, info, fit, seen);
  if constexpr (!detail::is_complex<S>) {
    if (a.recommend)
      save_recommendations(session, output, info, saved_recommender(session, saved, seen), seen);
  }
  output.commit_beside();
}

/// Whether an option is set that a saved model cannot follow.
bool speaks_of_the_fit(CompletionOptions options) {
  options.clip.reset();
  options.keep_in_range = true;
  options.uncertainty = false;
  return detail::fingerprint_of(options) != detail::fingerprint_of({});
}

}  // namespace

void run_complete(Session& session, const Input& input) {
  with_scalar_type(session, input,
                   [&](auto zero) { complete_command<decltype(zero)>(session, input); });
}

void run_saved_model(Session& session) {
  const Arguments& a = session.arguments();
  const io::detail::Source source{a.input};
  if (a.predict.empty() && !a.top && !a.recommend)
    source.fail("is a saved model; pass --predict PAIRS or --top N to use it, or --recommend N");
  if (speaks_of_the_fit(a.completion) || !a.angles.empty())
    source.fail("is a saved model; to fit it in another way, give the data again");
  ModelInfo info;
  team::together([&] { info = io::inspect_model(a.input); });
  if (info.is_complex) {
    predict_from_saved<std::complex<double>>(session, info);
  } else {
    predict_from_saved<double>(session, info);
  }
}

}  // namespace blws::cli
