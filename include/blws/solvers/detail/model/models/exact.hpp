#pragma once

#include "blws/solvers/detail/model/models/convex.hpp"

namespace blws::detail {

/// Exact completion, for data whose held-out entries another model has recovered.
template <ScalarType S>
struct ExactModel : LinearDefaults<S> {
  static constexpr ModelKind kind{CompletionModel::exact, 3};

  static bool allowed(const CompletionOptions& options, Index /*rows*/, Index /*cols*/) {
    return options.method != CompletionMethod::apg && options.refine != Refine::yes;
  }

  static bool applies(const Trials<S>& trials) {
    return trials.solved() && trials.best()[0].model != CompletionModel::offsets;
  }

  /// The data is returned as bare factors, with no offsets or scales, if those recover it too.
  static void search(Trials<S>& trials) {
    if (trials.best()[0].model == CompletionModel::convex)
      trials.declare_best(kind, trials.best(), trials.best_score());
    if (!trials.may_be_bare) return;
    const auto score = trials.measure(kind.name, [&](const Observations<S>& training, Index fold) {
      Completion<S> model{.low_rank =
                              flattened(trials.best()[fold], trials.frame, trials.run.rows)};
      Remainder<S>(trials.run, training, model)
          .solve(model, {.lambda = 0, .tolerance = recovered / 10, .certify = false});
      return model;
    });
    if (score && *score < recovered * trials.naive_score())
      trials.declare_best(kind, trials.latest(), trials.best_score());
  }

  static Completion<S> fit(CompletionRun<S>& run, const Observations<S>& seen,
                           const Frame<S>& frame, const Completion<S>& planned) {
    return ConvexModel<S>::fit(run, seen, frame, planned);
  }

 private:
  /// A relative error that the nuclear norm reaches only on data that it recovers.
  static constexpr double recovered = 1e-3;

  /// A model's predictions as one product, less its faint directions.
  static LowRank<S> flattened(const Completion<S>& model, const Frame<S>& frame,
                              const Reduction& rows) {
    using W = Wide<S>;
    const LowRank<S>& X = model.low_rank;
    const Index k = X.rank();
    Matrix<W> L = converted<W, S>(X.U);
    Matrix<W> R(X.cols(), k + 2);
    resize_columns(L, k + 2);
    for (Index i = 0; i < X.rows(); ++i) {
      L(i, k) = model.row_offsets.size() > 0 ? model.row_offsets[i] : S(0);
      L(i, k + 1) = 1;
    }
    for (Index j = 0; j < X.cols(); ++j) {
      R(j, k) = model.column_scales.size() > 0 ? model.column_scales[j] : 1;
      R(j, k + 1) = model.column_offsets.size() > 0 ? model.column_offsets[j] : S(0);
      for (Index c = 0; c < k; ++c)
        R(j, c) = Eigen::numext::conj(W(X.V(j, c))) * R(j, k) * double{X.s[c]};
    }
    // Each pair of columns is balanced, so that no square overflows.
    const double unit = largest_magnitude(R.data(), R.size());
    for (Index c = 0; c < k + 2; ++c) {
      const double size = rows.max(largest_magnitude(in(L).column(c), L.rows()));
      copy_scaled(size > 0 ? 1 / size : 0, in(L).column(c), out(L).column(c), L.rows());
      copy_scaled(size / unit, &R(0, c), &R(0, c), R.rows());
    }
    LowRank<S> whole = low_rank_of<S>(std::move(L), std::move(R), unit, rows);
    whole.truncate(
        count_above(whole.s, recovered * norm_of(X.s) * typical(frame.scales) / frame.unit()));
    return whole;
  }
};

}  // namespace blws::detail
