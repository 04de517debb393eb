#pragma once

#include "blws/io/detail/text/numbers.hpp"
#include "output/table_summary.hpp"

namespace blws::cli {

template <ScalarType S>
bool has_offsets(const Completion<S>& fit) {
  return fit.column_offsets.size() > 0;
}

template <ScalarType S>
std::string in_words(const Completion<S>& fit) {
  // A blend's rank is that of its fills.
  const std::string rank = fit.parts.any() ? "" : detail::join(" of rank ", fit.low_rank.rank());
  std::string words = "the penalised fit" + rank + " at lambda = " + rounded(fit.lambda);
  if (fit.lambda == 0) words = "exact completion" + rank;
  if (fit.model == CompletionModel::bayes)
    words = "a fit" + rank + ", refined by variational Bayes";
  if (fit.model == CompletionModel::covariance) words = "the whole covariance of the shorter side";
  if (fit.model == CompletionModel::offsets) {
    return fit.offset_ridge == detail::infinity ? "the column means" : "the offsets alone";
  }
  return words + (has_offsets(fit) ? ", with offsets" : ", without offsets") +
         (fit.column_scales.size() > 0 ? " and scaled columns" : "");
}

/// The flags that fit the same model without a search.
template <ScalarType S>
std::string flags_for(const Completion<S>& fit, const CompletionOptions& given) {
  using io::detail::format_number;
  const bool fixed_offsets = fit.model == CompletionModel::given ||
                             (fit.model == CompletionModel::exact && !has_offsets(fit));
  std::string flags = "--lambda " + format_number(fit.lambda);
  if (fit.model == CompletionModel::covariance) {
    flags = "--covariance-ridge " + format_number(fit.covariance_ridge) +
            (fit.heavy_tails ? " --heavy-tails" : "");
  }
  if (fit.model == CompletionModel::bayes) flags += " --refine yes";
  flags += !has_offsets(fit) ? " --center none"
           : fixed_offsets   ? " --center both"
                             : " --center joint";
  if (has_offsets(fit) && fit.model != CompletionModel::covariance) {
    flags += " --offset-ridge " +
             (fit.offset_ridge == detail::infinity ? "inf" : format_number(fit.offset_ridge));
  }
  if (fit.column_scales.size() > 0) flags += " --scale-columns";
  if (given.method != CompletionMethod::automatic)
    flags += " --method " + detail::names_of(given.method)[static_cast<int>(given.method)];
  if (given.max_rank) flags += detail::join(" --max-rank ", *given.max_rank);
  if (given.refit_singular_values) flags += " --refit";
  if (!given.keep_in_range) flags += " --no-clip";
  if (given.clip)
    flags += " --clip " + format_number(given.clip->low) + ' ' + format_number(given.clip->high);
  return flags;
}

inline void describe_held_out(Session& session, double rmse, const HeldOut& held, bool quietly) {
  session.report().set("held_out_entries", held.entries);
  session.report().set("held_out_like_the_gaps", held.like_the_gaps);
  session.report().set("column_means_rmse", held.means_rmse);
  session.report().set("error_over_column_means", held.relative_error);
  session.say(detail::join("On ", counted(held.entries, "held-out entry", "held-out entries"),
                           held.like_the_gaps ? " placed like the real gaps" : "",
                           " its root mean square error was ", rounded(rmse), ", against ",
                           rounded(held.means_rmse),
                           " for the column means; with the columns weighted alike, it was ",
                           rounded(held.relative_error), " of theirs."));
  if (!detail::beats_the_means(held) && held.means_rmse > 0 && !quietly) {
    session.warn("the data is not low rank enough for the fills to beat the column means");
  }
}

template <ScalarType S>
void describe_coverage(Session& session, const Completion<S>& fit) {
  const Coverage& coverage = fit.coverage;
  session.report().set("empty_rows", coverage.empty_rows);
  session.report().set("empty_columns", coverage.empty_columns);
  session.report().set("components", coverage.components);
  if (coverage.empty_rows + coverage.empty_columns > 0) {
    session.warn(counted(coverage.empty_rows, "row") + " and " +
                 counted(coverage.empty_columns, "column") +
                 " have no known entry; predictions there " +
                 (fit.parts.row_order || fit.parts.row_groups || fit.parts.categories
                      ? "rest on other rows and on the categories alone"
                  : has_offsets(fit) ? "rest on the offsets alone"
                                     : "are 0, since the model has no offsets (see --center)"));
  }
  if (coverage.components > 1) {
    session.warn(detail::join(
        "the known entries fall into ", coverage.components,
        " groups that share no row or column; predictions between groups are guesses"));
  }
}

/// Tells the user, and the report, which model was fitted and how far to trust it.
template <ScalarType S>
void describe_model(Session& session, const Input& input, const Completion<S>& fit,
                    bool one_value) {
  const Arguments& a = session.arguments();
  // Lists of recommendations alone do not rest on this model.
  const bool unused = a.recommend && !a.top && a.predict.empty() && input.info.is_sparse;
  const std::string flags = flags_for(fit, a.completion) +
                            describe_parts(session, input, fit.parts) +
                            (fit.column_fences.size() > 0 ? " --set-aside yes" : "");
  Document& report = session.report();
  report.set("model", std::string(to_string(fit.model)));
  report.set("model_options", flags);
  report.set("lambda", fit.lambda);
  report.set("offsets", has_offsets(fit));
  report.set("scaled_columns", fit.column_scales.size() > 0);
  report.set("kept_in_range", fit.column_lows.size() > 0);
  if (fit.model != CompletionModel::given || fit.validation_rmse) {
    session.say((fit.parts.any() ? "The linear model is " : "The model is ") + in_words(fit) +
                ". To fit it without a search: " + flags);
  }
  if (fit.validation_rmse) report.set("validation_rmse", *fit.validation_rmse);
  if (fit.validation_rmse && fit.held_out)
    describe_held_out(session, *fit.validation_rmse, *fit.held_out, one_value || unused);
  if (!fit.failures.empty())
    session.warn("some models could not be tried, so a worse one may have won: " + fit.failures);
  if (fit.column_lows.size() > 0)
    session.say(
        "Fills are kept within the sign or the scale that the data shows; --no-clip turns that "
        "off.");
  if (one_value && !unused) {
    session.warn(
        "every known entry has the same value, so nothing can be learnt: completion learns from "
        "how values differ, not from which cells are present. For clicks or purchases, use "
        "--recommend");
  }
  if (a.top && input.ratings && !a.recommend)
    session.say(
        "--top ranks by predicted value. For what a user is likely to choose, use --recommend.");
  if (!unused) describe_coverage(session, fit);
}

}  // namespace blws::cli
