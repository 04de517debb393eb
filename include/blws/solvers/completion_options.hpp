#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/detail/errors.hpp"
#include "blws/core/detail/function_ref.hpp"
#include "blws/core/report.hpp"

namespace blws {

/// The solver of the convex program.
enum class CompletionMethod {
  automatic,  ///< adm if lambda is 0, otherwise apg.
  /// Singular value thresholding (Cai, Candes and Shen). It fits the entries exactly, and minimises
  /// tau |X|_* + |X|_F^2 / 2, which nears exact completion as svt_threshold grows.
  svt,
  adm,  ///< Exact completion by alternating directions.
  apg   ///< Penalised completion by accelerated proximal gradient.
};

/// Row and column offsets. While held-out entries choose the model, any offsets are joint.
enum class Center {
  automatic,  ///< Joint unless the data is exactly low rank. With a given lambda, none.
  none,       ///< No offsets.
  both,       ///< Fitted before the low-rank term.
  joint       ///< Fitted with it.
};

/// Whether to learn the shrinkage from the data, after the convex fit.
enum class Refine {
  automatic,  ///< Held-out entries decide. With a given lambda, no.
  yes,        ///< Always.
  no          ///< Never.
};

/// Whether a table's fills draw on something besides the linear model.
enum class Use {
  /// Held-out entries decide. It means `no` for complex data, for ratings, under MPI, if under a
  /// tenth of the cells is known, and if both sides exceed 1000. It also does if the options name a
  /// model, or set `max_rank`, `center`, `refine` or `auto_scale_columns`.
  automatic,
  yes,  ///< Always. It is an error for ratings, for complex data and under MPI.
  no    ///< Never.
};

/// A range with its ends.
struct Interval {
  double low = 0;   ///< The least value.
  double high = 0;  ///< The greatest value.
};

/// For complete(). The convex program is min 1/2 |P(M - X)|_F^2 + lambda |X|_*, where P keeps the
/// known entries. For lambda = 0 it is min |X|_* subject to P(X) = P(M).
struct CompletionOptions {
  /// The penalty. Given alone, it solves the convex program on the data as it is, with no offsets,
  /// scales or ranges. Default: chosen on held-out entries with the rest of the model, or 0 if the
  /// method is svt or adm.
  std::optional<double> lambda{};
  CompletionMethod method = CompletionMethod::automatic;  ///< The solver.
  Center center = Center::automatic;                      ///< Row and column offsets.
  /// Standardises each column first. Without lambda, that is done by itself where it suits.
  bool scale_columns = false;
  /// Limits real predictions to a range. Default: see `keep_in_range`.
  std::optional<Interval> clip{};
  /// Caps the rank. A cap that binds makes the problem non-convex, and the answer a stationary
  /// point; exact completion then cannot converge. Default: no cap.
  std::optional<Index> max_rank{};
  /// Undoes the shrinkage of the singular values by least squares on the observed entries. The
  /// report describes the fit before that.
  bool refit_singular_values = false;
  /// The share of the entries that is held out to choose the model. Small data is split up to ten
  /// times, while the splits together hold under 400000 entries.
  double validation_share = 0.1;
  /// When to stop.
  /// - Exact: on |P(M - X)|_F / |P(M)|_F. Default: 1e-6 for adm in double precision, and otherwise
  /// 1e-4. For adm the dual residual must be below its square root.
  /// - Penalised: on the gradient mapping over lambda sqrt(rank). Default: 1e-4, or 1e-3 in single
  /// precision.
  /// - Refined: on the change of the fit, in standard deviations of the noise. Each model sets its
  /// own default.
  std::optional<double> tolerance{};
  /// For each solve; choosing lambda takes several.
  Index max_iterations = 1000;
  /// Most conjugate gradient steps on the factors after each thresholding step of adm or apg. 0
  /// gives the textbook methods.
  Index factor_steps = 25;
  /// SVT's threshold. Default: 5 |P(M)|_2 over the observed fraction, or about 5 |M|_2.
  std::optional<double> svt_threshold{};
  /// SVT's step. Default: 1.2 over the observed fraction. It is reduced if the iteration diverges.
  std::optional<double> svt_step{};
  /// Fills in report.duality_gap, at the price of one spectral norm.
  bool duality_gap = false;
  /// Seeds the held-out entries, the random starts and the default backend.
  std::uint64_t seed = 0;
  Callback callback{};  ///< Sees each iteration, and may cancel.
  /// Not owned. The solver resumes from it if it holds a checkpoint, and saves when it is due.
  CheckpointStore* checkpoints = nullptr;
  /// False keeps the choice of a model from scaling the columns by itself.
  bool auto_scale_columns = true;
  Refine refine = Refine::automatic;  ///< See CompletionModel::bayes.
  /// Without `clip`: a column with no negative value gets none, and ratings stay on their scale,
  /// unless the rest of the data puts that column's gaps well beyond the end. It does not touch a
  /// convex program that the options name.
  bool keep_in_range = true;
  /// With a given model, fits it again on held-out entries so that uncertainty() can be called. A
  /// chosen model needs no such fit.
  bool uncertainty = false;
  /// Shrinks the offsets; see Completion. Infinity leaves only the column means. Default: chosen,
  /// or 5.
  std::optional<double> offset_ridge{};
  /// Names the covariance model, with this share of each variance as noise. Default: held-out
  /// entries choose the model.
  std::optional<double> covariance_ridge{};
  /// Gives unusual samples less weight in that model.
  bool heavy_tails = false;
  /// Fits the logarithms of a table's skewed columns that have no negative value, and fills with
  /// the log-normal mean. A column with zeros is shifted by a typical value first.
  Use logarithms = Use::automatic;
  /// Blends in an average of Gaussian mixtures of 4 to 96 components, for curved or clustered rows.
  /// It takes at most 64 columns.
  Use mixture = Use::automatic;
  /// Blends in what the rows above and below say, as in a time series. Each row is a linear
  /// function of up to four before it, with heavy-tailed errors. Linear interpolation is blended in
  /// too.
  Use row_order = Use::automatic;
  /// Blends in what other rows of the same subject say. The subjects are the column, of labels or
  /// whole numbers, whose groups differ most.
  Use row_groups = Use::automatic;
  /// Lets the categories inform the numbers. Their own gaps are filled in any case.
  Use use_categories = Use::automatic;
  /// Leaves out of the fit the values that their rows show to be wrong, and marks such as -999.
  Use set_aside = Use::automatic;
  /// A column that holds just two whole numbers is predicted as one of them, and not as a mean.
  bool two_codes = false;
  /// `table` implies `two_codes`, and `ratings` turns each automatic Use off.
  DataKind kind = DataKind::matrix;
  /// The columns that hold angles in degrees, such as wind directions, where 359 is next to 1. Each
  /// is fitted as its cosine and sine. Fills run from 0 to 360, or from -180 to 180 if the known
  /// values do. It cannot be used with `clip`.
  std::vector<Index> angles{};

  /// The settings that reproduce Table 2 of Lin and Wei. They presume entries of about unit size.
  static CompletionOptions paper(Index rows, Index cols) {
    return {.method = CompletionMethod::svt,
            .tolerance = 1e-4,
            .svt_threshold = 5 * std::sqrt(static_cast<double>(rows) * static_cast<double>(cols))};
  }
};

namespace detail {

struct OptionInfo {
  const char* name;
  /// The version of a checkpoint's state from which on it is part of the fingerprint; 0 if a solve
  /// may be resumed with another value.
  int fingerprinted_since = 0;
  /// Stands for an empty optional in a fingerprint.
  int if_empty = -1;
};

/// Calls visit(info, pointer to the member) for each option that is a value. Fingerprints, MPI and
/// Python all go by this list. Stored fingerprints depend on its order.
template <std::invocable<OptionInfo, bool CompletionOptions::*> Visit>
void for_each_option(const Visit& visit) {
  using Options = CompletionOptions;
  visit(OptionInfo{"lambda", 1}, &Options::lambda);
  visit(OptionInfo{"method", 1}, &Options::method);
  visit(OptionInfo{"center", 1}, &Options::center);
  visit(OptionInfo{"scale_columns", 1}, &Options::scale_columns);
  visit(OptionInfo{"max_rank", 1, 0}, &Options::max_rank);
  visit(OptionInfo{"validation_share", 1}, &Options::validation_share);
  visit(OptionInfo{"seed", 1}, &Options::seed);
  visit(OptionInfo{"factor_steps", 1}, &Options::factor_steps);
  visit(OptionInfo{"svt_threshold", 1, 0}, &Options::svt_threshold);
  visit(OptionInfo{"clip", 1}, &Options::clip);
  visit(OptionInfo{"auto_scale_columns", 2}, &Options::auto_scale_columns);
  visit(OptionInfo{"refine", 2}, &Options::refine);
  visit(OptionInfo{"offset_ridge", 2}, &Options::offset_ridge);
  visit(OptionInfo{"covariance_ridge", 2}, &Options::covariance_ridge);
  visit(OptionInfo{"heavy_tails", 2}, &Options::heavy_tails);
  visit(OptionInfo{"refit_singular_values"}, &Options::refit_singular_values);
  visit(OptionInfo{"tolerance"}, &Options::tolerance);
  visit(OptionInfo{"max_iterations"}, &Options::max_iterations);
  visit(OptionInfo{"svt_step"}, &Options::svt_step);
  visit(OptionInfo{"duality_gap"}, &Options::duality_gap);
  visit(OptionInfo{"keep_in_range"}, &Options::keep_in_range);
  visit(OptionInfo{"uncertainty"}, &Options::uncertainty);
  visit(OptionInfo{"logarithms", 3}, &Options::logarithms);
  visit(OptionInfo{"set_aside", 3}, &Options::set_aside);
  visit(OptionInfo{"mixture"}, &Options::mixture);
  visit(OptionInfo{"row_order"}, &Options::row_order);
  visit(OptionInfo{"row_groups"}, &Options::row_groups);
  visit(OptionInfo{"use_categories"}, &Options::use_categories);
  visit(OptionInfo{"two_codes"}, &Options::two_codes);
  visit(OptionInfo{"kind"}, &Options::kind);
  visit(OptionInfo{"angles", 5}, &Options::angles);
}

/// Calls visit(name, option) for the options that add to a linear model.
inline void for_each_use(CompletionOptions& options, FunctionRef<void(const char*, Use&)> visit) {
  for_each_option([&]<class T>(const OptionInfo& info, T CompletionOptions::*member) {
    if constexpr (std::same_as<T, Use>) visit(info.name, options.*member);
  });
}

/// With what their kind of data implies.
inline CompletionOptions for_their_kind(CompletionOptions options) {
  options.two_codes = options.two_codes || options.kind == DataKind::table;
  if (options.kind != DataKind::ratings) return options;
  for_each_use(options, [](const char* name, Use& use) {
    if (use == Use::yes) reject("the data is ratings, and ", name, " applies only to tables");
    use = Use::no;
  });
  return options;
}

/// What the command and Python call the values of an enumeration, in its order.
inline std::vector<std::string> names_of(CompletionMethod /*any*/) {
  return {"auto", "svt", "adm", "apg"};
}
inline std::vector<std::string> names_of(Center /*any*/) {
  return {"auto", "none", "both", "joint"};
}
inline std::vector<std::string> names_of(Refine /*any*/) { return {"auto", "yes", "no"}; }
inline std::vector<std::string> names_of(DataKind /*any*/) {
  return {"matrix", "table", "ratings"};
}
inline std::vector<std::string> names_of(Use /*any*/) { return {"auto", "yes", "no"}; }

/// Whether the member of `options` has its default value.
template <std::copyable T>
bool is_default(const CompletionOptions& options, T CompletionOptions::*member) {
  if constexpr (requires { (options.*member).has_value(); }) {
    return !(options.*member).has_value();
  } else {
    return options.*member == CompletionOptions{}.*member;
  }
}

inline bool is_exact(CompletionMethod method) {
  return method == CompletionMethod::svt || method == CompletionMethod::adm;
}

/// Whether the options ask for more than a convex program on fixed offsets.
inline bool names_a_model(const CompletionOptions& options) {
  return options.center == Center::joint || options.refine == Refine::yes ||
         options.covariance_ridge;
}

/// Whether the options leave room for a refinement. Some speak of the convex program itself.
inline bool may_refine(const CompletionOptions& options) {
  return options.refine == Refine::yes ||
         (options.refine == Refine::automatic && options.method == CompletionMethod::automatic &&
          !options.duality_gap && !options.refit_singular_values);
}

inline void validate_model(const CompletionOptions& options) {
  if (options.offset_ridge != infinity) require_at_least("offset_ridge", options.offset_ridge, 0);
  require_above("covariance_ridge", options.covariance_ridge, 0);
  if (options.heavy_tails && !options.covariance_ridge)
    reject("heavy_tails needs covariance_ridge");
  if (options.covariance_ridge &&
      (options.lambda || options.max_rank || options.refine == Refine::no)) {
    reject(
        "covariance_ridge names a refined model of full rank; leave out lambda, max_rank and "
        "refine");
  }
  if (options.refine != Refine::yes && !options.covariance_ridge) return;
  if (is_exact(options.method) || options.lambda == 0.0)
    reject("exact completion cannot be refined");
  if (options.duality_gap || options.refit_singular_values) {
    reject(
        "duality_gap and refit_singular_values belong to the convex program, not to a refinement");
  }
}

inline void validate(const CompletionOptions& options) {
  validate_model(options);
  if (options.clip && !options.angles.empty()) reject("clip cannot be used with angles");
  require_at_least("lambda", options.lambda, 0);
  require_at_least("tolerance", options.tolerance, 0);
  require_at_least("max_iterations", static_cast<double>(options.max_iterations), 1);
  require_at_least("factor_steps", static_cast<double>(options.factor_steps), 0);
  require_above("svt_threshold", options.svt_threshold, 0);
  require_above("svt_step", options.svt_step, 0);
  if (options.max_rank) require_at_least("max_rank", static_cast<double>(*options.max_rank), 1);
  if (!(options.validation_share > 0 && options.validation_share <= 0.5)) {
    reject("validation_share is ", options.validation_share, "; it must be in (0, 0.5]");
  }
  if (options.clip && !(options.clip->low <= options.clip->high)) {
    reject("clip is [", options.clip->low, ", ", options.clip->high, "]; low must be at most high");
  }
  if (is_exact(options.method) && options.lambda.value_or(0) > 0) {
    reject("lambda is ", *options.lambda, "; svt and adm complete exactly, so it must be 0");
  }
  if (options.method == CompletionMethod::apg && options.lambda == 0.0) {
    reject("lambda is 0; apg solves the penalised problem, so it must be above 0");
  }
}

}  // namespace detail
}  // namespace blws
