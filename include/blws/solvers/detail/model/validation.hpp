#pragma once

#include <array>
#include <utility>

#include "blws/solvers/detail/model/convex_fit.hpp"

namespace blws::detail {

/// The entries that are held out, or the others. A cell's lot depends on its position alone.
template <ScalarType S>
Observations<S> holdout_part(const Observations<S>& seen, const CompletionRun<S>& run, bool held) {
  const Random lots(run.options.seed);
  const auto chosen = [&](Index i, Index j) {
    const double lot = lots.fork(run.rows.first_row() + i).fork(j).uniform();
    return (lot < run.options.validation_share) == held;
  };
  std::vector<Index> starts(seen.rows() + 1, 0);
  seen.for_each([&](Index i, Index j, S) { starts[i + 1] += chosen(i, j) ? 1 : 0; });
  std::partial_sum(starts.begin(), starts.end(), starts.begin());
  std::vector<std::int32_t> columns;
  std::vector<S> values;
  columns.reserve(starts.back());
  values.reserve(starts.back());
  seen.for_each([&](Index i, Index j, S value) {
    if (!chosen(i, j)) return;
    columns.push_back(static_cast<std::int32_t>(j));
    values.push_back(value);
  });
  return Observations<S>::from_compressed_rows(seen.cols(), std::move(starts), std::move(columns),
                                               std::move(values));
}

/// Root mean square errors on held-out entries.
struct ValidationError {
  double score = infinity;  ///< With columns weighted alike, if they are scaled. It decides.
  double rmse = infinity;
};

/// Chooses offsets and lambda on held-out entries.
template <ScalarType S>
class Validation {
 public:
  Validation(CompletionRun<S>& run, const Observations<S>& seen)
      : run_(run),
        training_(holdout_part(seen, run, false)),
        held_(holdout_part(seen, run, true)),
        count_(run.rows.sum(static_cast<double>(held_.size()))) {
    unit_ =
        normalising_scale<S>(run.rows.max(largest_magnitude(seen.values().data(), seen.size())));
  }

  [[nodiscard]] bool possible() const { return count_ > 0 && run_.rows.any(training_.size() > 0); }

  /// What the search has found so far, and where it stands.
  struct State {
    ModelChoice choice{};
    ValidationError error{};
    LowRank<S> low_rank{};
    int candidate = 0;  ///< How many of the two, with and without offsets, are done.
    bool exact = false;

    void fields(Archive& archive) {
      archive.numbers(choice.center, choice.ridge, choice.lambda, error.score, error.rmse,
                      candidate, exact);
      archive.factors(low_rank);
    }
  };

  void search(State& best) {
    if (run_.options.scale_columns) {
      weights_ = fit_offsets(training_, run_.rows, true, 0, run_.options).column_scales;
    }
    // The likelier candidate goes first, so that the other can be given up early.
    const auto [centred_score, ridge] = best_ridge();
    const double plain_score =
        error_of(fit_offsets(training_, run_.rows, false, 0, run_.options)).score;
    const bool center_first = centred_score < 0.9 * plain_score;
    for (; best.candidate < 2 && !run_.progress.cancelled(); ++best.candidate) {
      const bool center = center_first == (best.candidate == 0);
      if (run_.options.center == (center ? Center::none : Center::both)) continue;
      if (center && best.exact) continue;
      follow_path({.center = center, .ridge = ridge}, best);
    }
  }

 private:
  [[nodiscard]] ValidationError error_of(const Completion<S>& model) const {
    Sums<2> sums =
        sum_over_ranges<2>(held_.rows(), held_.size() / (held_.rows() + 1) + 1, [&](Range r) {
          Sums<2> part{};
          for (Index i = r.begin; i < r.end(); ++i) {
            for (Index k = held_.row_starts()[i]; k < held_.row_starts()[i + 1]; ++k) {
              const Index j = held_.columns()[k];
              const double miss = std::abs(model.predict(i, j) - held_.values()[k]);
              part += {{std::pow(weights_.size() > 0 ? miss / weights_[j] : miss * unit_, 2),
                        std::pow(miss * unit_, 2)}};
            }
          }
          return part;
        });
    run_.rows.sum(sums.data(), 2);
    return {std::sqrt(sums[0] / count_), std::sqrt(sums[1] / count_) / unit_};
  }

  /// The least score of offsets alone, and its ridge.
  [[nodiscard]] std::pair<double, double> best_ridge() const {
    std::pair best{infinity, 0.0};
    for (const double ridge : {0.0, 2.0, 5.0, 12.0}) {
      const double score =
          error_of(fit_offsets(training_, run_.rows, true, ridge, run_.options)).score;
      best = std::min(best, {score, ridge});
    }
    return best;
  }

  /// Lowers lambda from the value that gives zero, until the held-out error stops falling.
  void follow_path(ModelChoice choice, State& best) {
    ModelFitter<S> fitter(run_, training_, choice);
    const double baseline = error_of(fitter.model).score;
    double top = fitter.max_lambda(1e-2);
    choice.lambda = top;
    double least = baseline;
    double last = baseline;
    double factor = 0.7;
    int stalls = 0;
    const auto keep = [&](const ValidationError& error, bool exact) {
      best = {choice, error, fitter.model.low_rank, best.candidate, exact};
    };
    const auto consider = [&] {
      const ValidationError error = error_of(fitter.model);
      if (error.score < best.error.score && !best.exact) keep(error, false);
      return error.score;
    };
    consider();
    const Checkpointer::Section section(run_.checkpointer, [&](Archive& archive) {
      archive.numbers(top, choice.lambda, least, last, factor, stalls);
    });
    if (!section.resumed()) choice.lambda *= factor;

    while (stalls < 2 && choice.lambda > 1e-5 * top && !run_.progress.cancelled()) {
      fitter.solve({.lambda = choice.lambda, .tolerance = 1e-2, .certify = false});
      const double score = consider();
      // Errors that vanish with lambda show exactly low-rank data.
      if (score < 1e-3 * baseline && (best.exact || score <= best.error.score)) {
        if (run_.options.method != CompletionMethod::apg) choice.lambda = 0;
        return keep(error_of(fitter.model), true);
      }
      // At a higher rank than the best model's and far behind it, this one will not catch up.
      const bool costly = fitter.model.low_rank.rank() > best.low_rank.rank() + 10;
      if (costly && score - 2 * (last - score) > best.error.score) return;
      // Until the first component of any use has entered, the error says nothing.
      const bool informative =
          least < 0.999 * baseline || score > 1.001 * baseline || choice.lambda < 0.1 * top;
      stalls = score < 0.999 * least || !informative ? 0 : stalls + (score > 1.003 * least ? 2 : 1);
      factor = score < std::pow(factor, 0.75) * last ? 0.4 : 0.7;
      least = std::min(least, score);
      last = score;
      choice.lambda *= factor;
    }
  }

  CompletionRun<S>& run_;
  Observations<S> training_;
  Observations<S> held_;
  double count_;
  double unit_ = 1;
  Vector<Real<S>> weights_;
};

}  // namespace blws::detail
