#pragma once

#include <cstdint>
#include <optional>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/detail/errors.hpp"
#include "blws/core/report.hpp"

namespace blws {

enum class CompletionMethod {
  automatic,  ///< adm if lambda is 0, otherwise apg.
  /// Singular value thresholding (Cai, Candes and Shen). It fits the entries exactly, and minimises
  /// tau |X|_* + |X|_F^2 / 2, which nears exact completion as svt_threshold grows.
  svt,
  adm,  ///< Exact completion by alternating directions.
  apg   ///< Penalised completion by accelerated proximal gradient.
};

/// Whether row and column offsets are fitted first. `automatic` lets the held-out entries decide
/// when they choose lambda too, and means `none` when lambda is given.
enum class Center { automatic, none, both };

struct Interval {
  double low = 0;
  double high = 0;
};

/// min 1/2 |P(M - X)|_F^2 + lambda |X|_*, or for lambda = 0, min |X|_* subject to P(X) = P(M).
struct CompletionOptions {
  /// Default: chosen on held-out entries, or 0 if the method is svt or adm.
  std::optional<double> lambda{};
  CompletionMethod method = CompletionMethod::automatic;
  Center center = Center::automatic;
  /// Standardises each column first, for tables whose columns have different units.
  bool scale_columns = false;
  /// Limits real predictions to a range.
  std::optional<Interval> clip{};
  /// Caps the rank. A cap that binds makes the problem non-convex.
  std::optional<Index> max_rank{};
  /// Undoes the shrinkage of the singular values by least squares on the observed entries.
  bool refit_singular_values = false;
  /// The share of the entries that is held out to choose lambda.
  double validation_share = 0.1;
  /// Exact: on |P(M - X)|_F / |P(M)|_F. Penalised: on the dual residual. The default suits the
  /// method and the scalar type.
  std::optional<double> tolerance{};
  /// For each solve; choosing lambda takes several.
  Index max_iterations = 1000;
  /// Most conjugate gradient steps on the factors after each thresholding step of adm or apg.
  Index factor_steps = 25;
  /// SVT's threshold. Default: 5 |P(M)|_2 over the observed fraction, or about 5 |M|_2.
  std::optional<double> svt_threshold{};
  /// SVT's step. Default: 1.2 over the observed fraction. It is reduced if the iteration diverges.
  std::optional<double> svt_step{};
  /// Fills in report.duality_gap, at the price of one spectral norm.
  bool duality_gap = false;
  std::uint64_t seed = 0;
  Callback callback{};
  /// Not owned. The solver resumes from it if it holds a checkpoint, and saves when it is due.
  CheckpointStore* checkpoints = nullptr;

  /// The settings that reproduce Table 2 of Lin and Wei. They presume entries of about unit size.
  static CompletionOptions paper(Index rows, Index cols) {
    return {.method = CompletionMethod::svt,
            .tolerance = 1e-4,
            .svt_threshold = 5 * std::sqrt(static_cast<double>(rows) * static_cast<double>(cols))};
  }
};

namespace detail {

inline bool is_exact(CompletionMethod method) {
  return method == CompletionMethod::svt || method == CompletionMethod::adm;
}

inline void validate(const CompletionOptions& options) {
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
