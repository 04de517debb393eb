#pragma once

#include "blws/solvers/detail/model/fits/mixture_posterior.hpp"

namespace blws::detail {

/// For a fit to data that has mistakes in it.
struct HeavyTails {
  double freedom = infinity;
  /// No component is narrower in a column.
  std::vector<double> least_variances{};
};

/// Learns one mixture.
class MixtureEm {
 public:
  /// An average of mixtures gains little from more rows for each.
  static constexpr Index enough_rows = 5000;

  MixtureEm(const Sheet<>& sheet, Index components, Random random, HeavyTails tails = {})
      : sheet_(sheet),
        n_(sheet.width()),
        components_(components),
        random_(random),
        tails_(std::move(tails)) {
    const auto enough = static_cast<double>(std::max(enough_rows, 10 * n_ * components));
    for (Index i = 0; i < sheet.height(); ++i) {
      const bool drawn = random_.uniform() * static_cast<double>(sheet.height()) < enough;
      if (drawn && std::ssize(sheet.gaps(i)) < n_) rows_.push_back(i);
    }
    near_.assign(rows_.size(), all_quads);
    set_prior();
  }

  /// Clusters the rows as they are first filled.
  void start(Out<double> parameters) {
    set_zero<double>(parameters);
    maximise(first_guesses(), parameters);
  }

  void learn(Out<double> parameters) {
    const int steps = components_ > 1 ? 8 : 20;
    start(parameters);
    for (int step = 1; step < steps; ++step)
      maximise(expectations(parameters, [](Index) { return true; }), parameters);
  }

  /// Takes steps from the parameters. Gives, side by side, what the last step makes of them without
  /// each of so many folds. A row whose fold is `count` is never left out.
  Matrix<double> learn_by_folds(Out<double> parameters, int steps, const std::vector<int>& folds,
                                int count) {
    const Index quads = parameters.cols();
    Matrix<double> without(parameters.rows(), count * quads);
    for (int step = 1; step <= steps; ++step) {
      std::vector<RowSums> parts(count + 1);
      for_each_part(count + 1, [&](int fold) {
        parts[fold] = expectations(parameters, [&](Index i) { return folds[i] == fold; });
      });
      for_each_part(step == steps ? count : 0, [&](int fold) {
        const Out<double> own = out(without).columns({fold * quads, quads});
        copy<double>(parameters, own);
        maximise(sum_without(parts, fold), own);
      });
      maximise(sum_without(parts, -1), parameters);
    }
    return without;
  }

 private:
  static constexpr double prior_rows = 4;

  struct RowSums {
    Matrix<double> moments;  ///< With the rows' weights.
    Matrix<double> sizes;    ///< The components' shares of the rows.
  };

  [[nodiscard]] bool heavy() const { return tails_.freedom < infinity; }

  [[nodiscard]] RowSums no_rows() const {
    const Index quads = quads_for(components_);
    return {zeros<double>(QuadLayout<double>::size(n_), quads), zeros<double>(quad, quads)};
  }

  [[nodiscard]] RowSums sum_without(const std::vector<RowSums>& parts, int fold) const {
    RowSums total = no_rows();
    for (int k = 0; k < std::ssize(parts); ++k) {
      if (k == fold) continue;
      add_scaled<double>(1, parts[k].moments.data(), total.moments.data(), total.moments.size());
      add_scaled<double>(1, parts[k].sizes.data(), total.sizes.data(), total.sizes.size());
    }
    return total;
  }

  RowSums expectations(In<double> parameters, FunctionRef<bool(Index)> takes) {
    RowSums sums = no_rows();
    MixturePosterior posterior(parameters, n_, tails_.freedom);
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const Index i = rows_[r];
      if (!takes(i)) continue;
      for (const Index k : posterior.weigh(sheet_.row(i), sheet_.gaps(i), near_[r])) {
        std::array<double, quad> weights{};
        for (int lane = 0; lane < quad; ++lane) {
          weights[lane] = posterior.weight(k, lane);
          sums.sizes(lane, k) += posterior.shares[quad * k + lane];
        }
        posterior.quads[k].add_to({&sums.moments(0, k), n_}, sheet_.gaps(i), weights.data(),
                                  &posterior.shares[quad * k]);
      }
    }
    return sums;
  }

  /// Each component has seen a few rows of the whole table's shape, shrunk to its part of the room.
  void set_prior() {
    const auto n = static_cast<double>(n_);
    prior_ = identity<double>(n_);
    if (components_ == 1) return;
    const double size = prior_rows / 2 * std::pow(static_cast<double>(components_), -2 / n);
    for (const Index i : rows_) add_outer(1, sheet_.row(i), prior_);
    rescale(prior_, size / static_cast<double>(rows_.size() + 1));
  }

  /// By two steps of k-means.
  RowSums first_guesses() {
    RowSums all = no_rows();
    Matrix<double> centres(n_, components_);
    for (Index k = 0; k < components_ && !rows_.empty(); ++k)
      std::copy_n(sheet_.row(rows_[random_.bits() % rows_.size()]), n_, &centres(0, k));
    if (rows_.empty()) return all;
    std::vector<Index> nearest = nearest_centres(centres);
    std::vector<double> counts(components_, 0);
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const double step = 1 / ++counts[nearest[r]];
      for (Index j = 0; j < n_; ++j)
        centres(j, nearest[r]) += step * (sheet_.values(j, rows_[r]) - centres(j, nearest[r]));
    }
    nearest = nearest_centres(centres);
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const QuadLayout<double> sums{&all.moments(0, nearest[r] / quad), n_};
      const Index lane = nearest[r] % quad;
      const double* row = sheet_.row(rows_[r]);
      sums.scalar()[lane] += 1;
      all.sizes(nearest[r]) += 1;
      for (Index q = 0; q < n_; ++q) {
        sums.vector(q)[lane] += row[q];
        for (Index p = q; p < n_; ++p) sums.matrix(p, q)[lane] += row[p] * row[q];
      }
    }
    return all;
  }

  [[nodiscard]] std::vector<Index> nearest_centres(const Matrix<double>& centres) const {
    const Matrix<double> by_column = adjoint_of<double>(centres);
    const Vector<double> sizes = squared_column_norms<double>(centres, {});
    std::vector<Index> nearest;
    std::vector<double> distances(components_);
    for (const Index i : rows_) {
      std::copy_n(sizes.data(), components_, distances.data());
      for (Index j = 0; j < n_; ++j)
        add_scaled<double>(-2 * sheet_.values(j, i), in(by_column).column(j), distances.data(),
                           components_);
      nearest.push_back(std::min_element(distances.begin(), distances.end()) - distances.begin());
    }
    return nearest;
  }

  void maximise(const RowSums& all, Out<double> parameters) const {
    constexpr double hardly_any = 1e-3;
    // A lone heavy-tailed component must be able to learn an exact relation.
    const bool free = heavy() && components_ == 1;
    Matrix<double> covariance(n_, n_);
    Vector<double> shift(n_);
    for (Index k = 0; k < quad * parameters.cols(); ++k) {
      const QuadLayout<const double> sums{&all.moments(k % quad, k / quad), n_};
      const QuadLayout<double> component{&parameters(k % quad, k / quad), n_};
      if (k >= components_) {
        for (Index j = 0; j < n_; ++j) *component.matrix(j, j) = 1;
        *component.scalar() = left_out;
        continue;
      }
      const double weight = *sums.scalar() + (free ? 1e-12 : hardly_any);
      const double size = all.sizes(k) + hardly_any;
      for (Index j = 0; j < n_; ++j) *component.vector(j) += shift[j] = *sums.vector(j) / weight;
      for (Index q = 0; q < n_; ++q) {
        for (Index p = q; p < n_; ++p) {
          const double squares = *sums.matrix(p, q) - weight * shift[p] * shift[q];
          covariance(p, q) =
              free ? squares / weight : (squares + prior_(p, q)) / (weight + prior_rows);
        }
        covariance(q, q) += free ? 1e-10 * (1 + covariance(q, q)) : 10 * least_variance;
      }
      if (heavy()) widen(covariance, size);

      double log_determinant = 0;
      const Matrix<double> precision = inverse_of(covariance, &log_determinant);
      for (Index e = 0; e < precision.size(); ++e) *component.matrix(e, 0) = precision(e);
      *component.scalar() = std::log(size) - log_determinant / 2;
    }
  }

  /// Few rows make each column seem better predicted by the others than it is.
  void widen(Matrix<double>& covariance, double size) const {
    constexpr double slight = 1e-3;
    for (Index j = 0; j < n_; ++j)
      covariance(j, j) = std::max(covariance(j, j), tails_.least_variances[j]);
    const double share = std::min(0.5, std::pow(static_cast<double>(n_) / size, 2));
    if (share < slight) return;
    Matrix<double> steadied = covariance;
    for (Index j = 0; j < n_; ++j) steadied(j, j) += slight;
    const Matrix<double> precision = inverse_of(std::move(steadied));
    for (Index j = 0; j < n_; ++j) covariance(j, j) += share / precision(j, j);
  }

  const Sheet<>& sheet_;
  Index n_;
  Index components_;
  Random random_;
  HeavyTails tails_;
  std::vector<Index> rows_;
  std::vector<std::uint64_t> near_;  ///< For each row, the fours of components that it is near.
  Matrix<double> prior_;
};

}  // namespace blws::detail
