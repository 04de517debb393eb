#pragma once

#include "blws/kernels/sparse/strips.hpp"
#include "blws/solvers/detail/loop/archive.hpp"
#include "blws/solvers/detail/model/fits/bayes_side.hpp"
#include "blws/solvers/detail/model/table/frame.hpp"

namespace blws::detail {

/// All that one sweep hands to the next. A matrix has a column for each row or column of the data.
template <ScalarType W>
struct BayesState {
  SidePrior<W> row_prior;
  SidePrior<W> column_prior;
  Matrix<W> row_means;
  Matrix<W> column_means;
  Matrix<W> column_moments;  ///< Packed.
  /// The noise variance of entry (i, j) is row_noise[i] * column_noise[j].
  Vector<double> row_noise;
  Vector<double> column_noise;
  Vector<double> column_counts;
  double row_freedom = infinity;
  double common_noise = 1;

  [[nodiscard]] Index order() const { return column_means.rows(); }
  [[nodiscard]] Index rank() const { return order() - 2; }

  void fields(Archive& archive) {
    archive.numbers(row_prior.fixed, column_prior.fixed, row_freedom, common_noise);
    for (Matrix<W>* M : {&row_prior.moments, &column_prior.moments, &column_means, &column_moments})
      archive.matrix(*M);
    for (Vector<double>* x : {&row_noise, &column_noise, &column_counts}) archive.matrix(*x);
  }
};

struct SweepResult {
  /// How far the columns moved the fitted values, in standard deviations of the noise.
  double change = 0;
  double misfit = 0;  ///< The expected sum of squared errors, in standard values.
};

/// One sweep of variational Bayes: all rows' posteriors given the columns', then the reverse. The
/// rows' covariances are added to the columns' sums band by band, and never stored. Those sums are
/// taken in the precision T.
template <ScalarType S, ScalarType T>
class BayesSweep {
  using W = Wide<S>;

 public:
  BayesSweep(const Observations<S>& seen, const Frame<S>& frame, const Reduction& rows)
      : seen_(seen),
        frame_(frame),
        rows_(rows),
        pattern_{seen.rows(), seen.cols(), seen.row_starts().data(), seen.columns().data()} {}

  SweepResult run(BayesState<W>& state) {
    order_ = state.order();
    size_ = packed_size(order_);
    offer_columns(state);
    update_rows(state);
    return update_columns(state);
  }

 private:
  /// For each row or column of the data, a packed matrix and a vector.
  struct Panel {
    Strips<T> matrices;
    Strips<T> vectors;

    void reset(Index count, Index order) {
      matrices.reset(count, packed_size(order));
      vectors.reset(count, order);
    }

    /// Stores the conjugates times the weight, which is how the other side sums them.
    void offer(Index item, std::vector<W>& moments, std::vector<W>& mean, double weight) const {
      for (std::vector<W>* values : {&moments, &mean}) {
        const Index count = std::ssize(*values);
        copy_scaled(weight, values->data(), values->data(), count);
        conjugate<W>({values->data(), count, 1, count});
        (values == &mean ? vectors : matrices).write(item, values->data(), count);
      }
    }

    void read(Index item, Evidence<W>& evidence) const {
      matrices.read(item, evidence.curvature.data(), std::ssize(evidence.curvature));
      vectors.read(item, evidence.pull.data(), std::ssize(evidence.pull));
    }
  };

  /// What one thread learns of a side.
  struct Tally {
    std::vector<W> moments;
    NoisePool noise{};
    Sums<3> sums{};

    Tally& operator+=(const Tally& other) {
      add_scaled<W>(1, other.moments.data(), moments.data(), std::ssize(moments));
      noise.sums += other.noise.sums;
      sums += other.sums;
      return *this;
    }
  };

  void offer_columns(const BayesState<W>& state) {
    weights_.resize(seen_.cols());
    columns_.reset(seen_.cols(), order_);
    for_each_range(seen_.cols(), size_, [&](Range r) {
      std::vector<W> moments;
      std::vector<W> mean;
      for (Index j = r.begin; j < r.end(); ++j) {
        weights_[j] = frame_.scales[j] > 0 ? 1 / state.column_noise[j] : 0;
        moments.assign(&state.column_moments(0, j), &state.column_moments(0, j) + size_);
        mean.assign(&state.column_means(0, j), &state.column_means(0, j) + order_);
        columns_.offer(j, moments, mean, weights_[j]);
      }
    });
  }

  void update_rows(BayesState<W>& state) {
    // A band's matrices stay in the last cache, and each column's strip is used many times in it.
    const Index band_rows = std::clamp<Index>((Index{1} << 20U) / size_, 64, 8192);
    const std::vector<W> prior = state.row_prior.equations();
    state.row_means.resize(order_, seen_.rows());
    totals_.reset(seen_.cols(), order_);
    squares_.assign(seen_.cols(), 0);
    Tally total{std::vector<W>(size_)};
    std::vector<T> values;
    for (Range band{0, 0}; band.end() < seen_.rows();) {
      band = {band.end(), std::min(band_rows, seen_.rows() - band.end())};
      const Index entries = pattern_.starts[band.end()] - pattern_.starts[band.begin];
      values.resize(entries);
      band_.reset(band.size, order_);
      const SparseBand<T> ones{pattern_, band, nullptr};
      const SparseBand<T> weighted{pattern_, band, values.data()};
      const int parts = parts_for(size_ * (entries / product_speed + band.size * order_));
      total += sum_over_parts<Tally>(parts, [&](int part) {
        const Range mine = split(band.size, part, parts);
        standardise(band, mine, values.data());
        for (Index s = 0; s < band_.matrices.count(); ++s)
          gather_strip<T>(ones, mine, columns_.matrices.strip(s), band_.matrices.strip(s));
        for (Index s = 0; s < band_.vectors.count(); ++s)
          gather_strip<T>(weighted, mine, columns_.vectors.strip(s), band_.vectors.strip(s));
        return solve_rows(state, prior, weighted, mine);
      });
      const Index strips = band_.matrices.count();
      // The squares are one more task, before those of the strips.
      const auto scatter = [&](Range r) {
        for (Index s = r.begin - 1; s < r.end() - 1; ++s) {
          if (s < 0) {
            add_squares(state, weighted);
          } else if (s < strips) {
            scatter_strip<T>(ones, band_.matrices.strip(s), totals_.matrices.strip(s));
          } else {
            scatter_strip<T>(weighted, band_.vectors.strip(s - strips),
                             totals_.vectors.strip(s - strips));
          }
        }
      };
      for_each_range(strips + band_.vectors.count() + 1, entries * Strips<T>::width / product_speed,
                     scatter);
    }
    rows_.sum(total.moments.data(), size_);
    rows_.sum(total.noise.sums.data(), 4);
    state.row_prior.learn(total.moments);
    state.row_freedom = std::max(total.noise.freedom(), least_row_freedom);
    for (const Strips<T>* strips : {&totals_.matrices, &totals_.vectors})
      rows_.sum(strips->strip(0), strips->size());
    rows_.sum(squares_.data(), seen_.cols());
  }

  void standardise(Range band, Range mine, T* values) const {
    const Index first = pattern_.starts[band.begin];
    for (Index k = pattern_.starts[band.begin + mine.begin];
         k < pattern_.starts[band.begin + mine.end()]; ++k) {
      values[k - first] = T(frame_.standard(pattern_.columns[k], seen_.values()[k]));
    }
  }

  void add_squares(const BayesState<W>& state, const SparseBand<T>& band) {
    for (Index i = band.rows.begin; i < band.rows.end(); ++i) {
      for (Index k = pattern_.starts[i]; k < pattern_.starts[i + 1]; ++k) {
        squares_[pattern_.columns[k]] += Eigen::numext::abs2(W(band.value(k))) / state.row_noise[i];
      }
    }
  }

  Tally solve_rows(BayesState<W>& state, const std::vector<W>& prior, const SparseBand<T>& band,
                   Range mine) const {
    Tally tally{std::vector<W>(size_)};
    const Index first = band.rows.begin;
    const auto read = [&](Index item, Evidence<W>& evidence) {
      band_.read(item, evidence);
      evidence.weight = 1 / state.row_noise[first + item];
      evidence.squares = 0;
      for (Index k = pattern_.starts[first + item]; k < pattern_.starts[first + item + 1]; ++k) {
        evidence.squares += Eigen::numext::abs2(W(band.value(k))) * weights_[pattern_.columns[k]];
      }
    };
    const auto write = [&](Index item, const Evidence<W>& /*unused*/, Posterior<W>& posterior) {
      const Index i = first + item;
      const auto count = static_cast<double>(pattern_.entries(i).size);
      std::copy_n(posterior.mean.data(), order_, &state.row_means(0, i));
      if (count > 0) add_scaled<W>(1, posterior.moments.data(), tally.moments.data(), size_);
      tally.noise.add(count, posterior.misfit);
      if (state.row_freedom < infinity) {
        state.row_noise[i] = (posterior.misfit + state.row_freedom) / (count + state.row_freedom);
      }
      band_.offer(item, posterior.moments, posterior.mean, 1 / state.row_noise[i]);
    };
    update_posteriors<W>(mine, prior, order_, state.row_prior.fixed, read, write);
    return tally;
  }

  SweepResult update_columns(BayesState<W>& state) {
    const Index n = seen_.cols();
    const std::vector<W> prior = state.column_prior.equations();
    const int parts = parts_for(n * size_ * order_);

    std::vector<double> misfits(n);
    const auto total = sum_over_parts<Tally>(parts, [&](int part) {
      Tally tally{std::vector<W>(size_)};
      std::vector<W> step(size_);
      const auto read = [&](Index j, Evidence<W>& evidence) {
        totals_.read(j, evidence);
        evidence.weight = weights_[j];
        evidence.squares = squares_[j];
      };
      const auto write = [&](Index j, const Evidence<W>& evidence, Posterior<W>& posterior) {
        W* const mean = &state.column_means(0, j);
        add_scaled<W>(-1, posterior.mean.data(), mean, order_);
        std::fill(step.begin(), step.end(), W(0));
        add_packed_square(mean, step.data(), order_);
        std::copy_n(posterior.mean.data(), order_, mean);
        std::copy_n(posterior.moments.data(), size_, &state.column_moments(0, j));
        if (state.column_counts[j] == 0) return;
        misfits[j] = posterior.misfit;
        add_scaled<W>(1, posterior.moments.data(), tally.moments.data(), size_);
        tally.noise.add(state.column_counts[j], posterior.misfit);
        tally.sums += {{packed_trace(evidence.curvature.data(), step.data(), order_) * weights_[j],
                        posterior.misfit, state.column_counts[j]}};
      };
      update_posteriors<W>(split(n, part, parts), prior, order_, state.column_prior.fixed, read,
                           write);
      return tally;
    });
    state.column_prior.learn(total.moments);
    const double entries = std::max(total.sums[2], 1.0);
    state.common_noise = std::max(total.noise.variance(total.sums[1] / entries), least_noise);
    const double freedom = total.noise.freedom();
    for (Index j = 0; j < n; ++j) {
      state.column_noise[j] = std::max(least_noise, (misfits[j] + freedom * state.common_noise) /
                                                        (state.column_counts[j] + freedom));
    }
    return {std::sqrt(std::max(total.sums[0], 0.0) / entries), total.sums[1]};
  }

  /// With less, an unusual row is put down to noise before its factors have had a chance to fit it.
  static constexpr double least_row_freedom = 30;
  /// A misfit is a difference of sums of order 1, so its rounding is not far below this.
  static constexpr double least_noise = 1e-11;

  const Observations<S>& seen_;
  const Frame<S>& frame_;
  Reduction rows_;
  Pattern pattern_;
  Index order_ = 0;
  Index size_ = 0;
  std::vector<double> weights_;  ///< 1 over each column's noise; 0 for a constant one.
  std::vector<double> squares_;
  Panel columns_;
  Panel band_;
  Panel totals_;
};

}  // namespace blws::detail
