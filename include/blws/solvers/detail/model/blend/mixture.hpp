#pragma once

#include "blws/core/detail/random.hpp"
#include "blws/solvers/detail/model/blend/components.hpp"

// Local linear models: an average of Gaussian mixtures, each a few steps of EM from a random start
// (Ghahramani and Jordan, 1994). Averaging smooths what any one start makes of the clusters.

namespace blws::detail {

/// What one mixture says of one row. Its parameters have a column for each four components.
class MixturePosterior {
 public:
  /// A component with less of a row than this takes no part in it.
  static constexpr double least_share = 1e-4;

  explicit MixturePosterior(In<double> parameters, Index width)
      : parameters_(parameters),
        n_(width),
        quads_(parameters.cols(), QuadPosterior(width)),
        shares_(quad * parameters.cols()) {}

  /// Calls visit(k, posterior, shares) for each four components that have a share in the row. Only
  /// those whose bit is set in `near` are asked, and those far from the row lose it.
  template <std::invocable<Index, QuadPosterior&, const double*> Visit>
  void visit_row(const Sheet& sheet, Index i, std::uint64_t& near, const Visit& visit) {
    constexpr double far = 20;  // In the logarithm of the density.
    const auto gaps = sheet.gaps(i);
    known_.clear();
    for (std::int32_t j = 0, next = 0; j < n_; ++j) {
      next < std::ssize(gaps) && gaps[next] == j ? void(++next) : known_.push_back(j);
    }
    std::fill(shares_.begin(), shares_.end(), -infinity);
    for (Index k = 0; k < std::ssize(quads_); ++k) {
      if ((near >> k & 1U) == 0) continue;
      quads_[k].weigh({parameters_.column(k), n_}, sheet.row(i), known_, gaps);
      std::copy_n(quads_[k].log_density.data(), quad, &shares_[quad * k]);
    }
    const double most = *std::max_element(shares_.begin(), shares_.end());
    double total = 0;
    for (double& share : shares_) total += share = share > most - far ? std::exp(share - most) : 0;
    for (double& share : shares_) share /= total;
    for (Index k = 0; k < std::ssize(quads_); ++k) {
      const double largest = largest_magnitude(&shares_[quad * k], quad);
      if (largest == 0) near &= ~(std::uint64_t{1} << k);
      if (!(largest >= least_share)) continue;
      quads_[k].fill();
      visit(k, quads_[k], &shares_[quad * k]);
    }
  }

 private:
  In<double> parameters_;
  Index n_;
  std::vector<QuadPosterior> quads_;
  std::vector<double> shares_;
  std::vector<std::int32_t> known_;
};

inline constexpr std::uint64_t all_quads = ~std::uint64_t{0};
inline Index quads_for(Index components) { return (components + quad - 1) / quad; }

/// Learns one mixture.
class MixtureEm {
 public:
  /// An average of mixtures gains little from more rows for each.
  static constexpr Index enough_rows = 5000;

  MixtureEm(const Sheet& sheet, Index components, Random random)
      : sheet_(sheet), n_(sheet.width()), components_(components), random_(random) {
    const auto enough = static_cast<double>(std::max(enough_rows, 10 * n_ * components));
    for (Index i = 0; i < sheet.height(); ++i) {
      const bool drawn = random_.uniform() * static_cast<double>(sheet.height()) < enough;
      if (drawn && std::ssize(sheet.gaps(i)) < n_) rows_.push_back(i);
    }
  }

  void learn(Out<double> parameters) {
    const int steps = components_ > 1 ? 8 : 20;
    set_prior();
    set_zero<double>(parameters);
    sums_ = zeros<double>(parameters.rows(), parameters.cols());
    add_first_guesses();
    maximise(parameters);
    std::vector<std::uint64_t> near(rows_.size(), all_quads);
    MixturePosterior posterior(parameters, n_);
    for (int step = 1; step < steps; ++step) {
      set_zero<double>(sums_);
      for (std::size_t r = 0; r < rows_.size(); ++r) {
        posterior.visit_row(sheet_, rows_[r], near[r],
                            [&](Index k, QuadPosterior& four, const double* shares) {
                              four.add_to({&sums_(0, k), n_}, shares);
                            });
      }
      maximise(parameters);
    }
  }

 private:
  static constexpr double prior_rows = 4;

  /// Each component has seen a few rows of the whole table's shape, shrunk to its part of the room.
  void set_prior() {
    const auto n = static_cast<double>(n_);
    prior_ = zeros<double>(n_, n_);
    add_to_diagonal(prior_, 1);
    if (components_ == 1) return;
    const double size = prior_rows / 2 * std::pow(static_cast<double>(components_), -2 / n);
    for (const Index i : rows_) add_outer(1, sheet_.row(i), prior_);
    rescale(prior_, size / static_cast<double>(rows_.size() + 1));
  }

  /// Clusters the rows as they are first filled, by two steps of k-means.
  void add_first_guesses() {
    Matrix<double> centres(n_, components_);
    for (Index k = 0; k < components_ && !rows_.empty(); ++k)
      std::copy_n(sheet_.row(rows_[random_.bits() % rows_.size()]), n_, &centres(0, k));
    if (rows_.empty()) return;
    std::vector<Index> nearest = nearest_centres(centres);
    std::vector<double> counts(components_, 0);
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const double step = 1 / ++counts[nearest[r]];
      for (Index j = 0; j < n_; ++j)
        centres(j, nearest[r]) += step * (sheet_.values(j, rows_[r]) - centres(j, nearest[r]));
    }
    nearest = nearest_centres(centres);
    for (std::size_t r = 0; r < rows_.size(); ++r) {
      const QuadLayout<double> sums{&sums_(0, nearest[r] / quad), n_};
      const Index lane = nearest[r] % quad;
      const double* row = sheet_.row(rows_[r]);
      sums.scalar()[lane] += 1;
      for (Index q = 0; q < n_; ++q) {
        sums.vector(q)[lane] += row[q];
        for (Index p = q; p < n_; ++p) sums.matrix(p, q)[lane] += row[p] * row[q];
      }
    }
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

  void maximise(Out<double> parameters) {
    constexpr double no_rows = 1e-3;
    Matrix<double> covariance(n_, n_);
    Vector<double> shift(n_);
    for (Index k = 0; k < quad * parameters.cols(); ++k) {
      const QuadLayout<double> sums{&sums_(k % quad, k / quad), n_};
      const QuadLayout<double> component{&parameters(k % quad, k / quad), n_};
      const double size = *sums.scalar() + no_rows;
      for (Index j = 0; j < n_; ++j) *component.vector(j) += shift[j] = *sums.vector(j) / size;
      for (Index q = 0; q < n_; ++q) {
        for (Index p = q; p < n_; ++p) {
          covariance(p, q) = (*sums.matrix(p, q) - size * shift[p] * shift[q] + prior_(p, q)) /
                             (size + prior_rows);
        }
      }
      add_to_diagonal(covariance, 10 * least_variance);
      double log_determinant = 0;
      const Matrix<double> precision = inverse_of(covariance, &log_determinant);
      for (Index e = 0; e < precision.size(); ++e) *component.matrix(e, 0) = precision(e);
      *component.scalar() = k < components_ ? std::log(size) - log_determinant / 2 : left_out;
    }
  }

  const Sheet& sheet_;
  Index n_;
  Index components_;
  Random random_;
  std::vector<Index> rows_;
  Matrix<double> prior_;
  Matrix<double> sums_;
};

/// The parameters of `count` mixtures, side by side.
inline Matrix<double> learn_mixtures(const Sheet& sheet, Index components, int count,
                                     const Random& random) {
  const Index quads = quads_for(components);
  Matrix<double> parameters(QuadLayout<double>::size(sheet.width()), quads * count);
  for_each_part(count, [&](int k) {
    MixtureEm(sheet, components, random.fork(k)).learn(out(parameters).columns({k * quads, quads}));
  });
  return parameters;
}

inline Guesses guess_by_mixtures(const Sheet& sheet, Index components,
                                 const Matrix<double>& parameters) {
  const Index n = sheet.width();
  const Index quads = quads_for(components);
  Guesses guesses(sheet.gap_count());
  for_each_range(sheet.height(), parameters.size(), [&](Range rows) {
    const Index first = sheet.starts[rows.begin];
    std::vector<Sums<3>> moments(sheet.starts[rows.end()] - first);
    for (Index begin = 0; begin < parameters.cols(); begin += quads) {
      const In<double> mixture = in(parameters).columns({begin, quads});
      MixturePosterior posterior(mixture, n);
      for (Index i = rows.begin; i < rows.end(); ++i) {
        const auto gaps = sheet.gaps(i);
        if (gaps.empty()) continue;
        std::uint64_t near = all_quads;
        posterior.visit_row(sheet, i, near,
                            [&](Index k, QuadPosterior& four, const double* shares) {
                              std::array<double, quad> variances{};
                              for (Index q = 0; q < std::ssize(gaps); ++q) {
                                const double* means =
                                    QuadLayout<const double>{mixture.column(k), n}.vector(gaps[q]);
                                four.covariance(q, q).store(variances.data());
                                for (Index lane = 0; lane < quad; ++lane) {
                                  const double fill = means[lane] + four.deviation(gaps[q])[lane];
                                  moments[sheet.starts[i] + q - first] +=
                                      Sums<3>{{shares[lane], shares[lane] * fill,
                                               shares[lane] * (fill * fill + variances[lane])}};
                                }
                              }
                            });
      }
    }
    for (Index k = 0; k < std::ssize(moments); ++k) {
      if (!(moments[k][0] > 0)) continue;
      const double mean = guesses.means[first + k] = moments[k][1] / moments[k][0];
      guesses.variances[first + k] = moments[k][2] / moments[k][0] - mean * mean;
    }
  });
  return guesses;
}

}  // namespace blws::detail
