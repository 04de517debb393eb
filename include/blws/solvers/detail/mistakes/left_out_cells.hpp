#pragma once

#include "blws/solvers/detail/model/fits/mixture_posterior.hpp"

namespace blws::detail {

/// What several mixtures expect of each cell from the rest of its row. Their densities are pooled
/// by the geometric mean, and their guesses by their precisions.
struct CellPool {
  explicit CellPool(Index cells) : sums(cells) {}

  [[nodiscard]] double log_density(Index j) const { return sums[j][0] / members; }
  [[nodiscard]] double misfit(Index j) const { return sums[j][1] / sums[j][2]; }

  std::vector<Sums<3>> sums;
  double members = 0;
};

/// A mixture of Student's t, with each of a row's cells left out in turn.
class LeftOutCells {
  using Four = Eigen::Array4d;

 public:
  static constexpr double freedom = 8;

  /// The first `cells` of the `width` columns are judged. `doubt` multiplies their variances.
  LeftOutCells(In<double> parameters, Index width, Index cells, double doubt)
      : posterior_(parameters, width, freedom),
        cells_(cells),
        doubt_(doubt),
        terms_(parameters.cols() * cells) {}

  /// `z` has values in the holes too.
  void add_to(CellPool& pool, const double* z, std::span<const std::int32_t> holes) {
    constexpr double least_share = 1e-7;  // A far cell may have drawn the row to other components.
    std::uint64_t near = all_quads;
    sharing_ = &posterior_.weigh(z, holes, near, least_share);
    rest_freedom_ = static_cast<Index>(freedom) + std::ssize(posterior_.known()) - 1;
    for (Index s = 0; s < std::ssize(*sharing_); ++s) set_terms(s, z, holes);
    for (Index j = 0, next = 0; j < cells_; ++j) {
      const bool hole = next < std::ssize(holes) && holes[next] == j;
      next += hole ? 1 : 0;
      pool.sums[j] += mixed(j, hole);
    }
    ++pool.members;
  }

  /// Minus the logarithm of the row's density, with each hole as a typical cell.
  double surprise(Index holes) {
    const double power =
        (freedom + static_cast<double>(std::ssize(posterior_.known()) + holes)) / 2;
    double total = 0;
    for (const Index k : *sharing_) {
      for (int lane = 0; lane < quad; ++lane) {
        const double share = posterior_.shares[quad * k + lane];
        if (share < 1e-9) continue;
        total += share *
                 (std::log(share) - posterior_.components(k).scalar()[lane] +
                  power * std::log1p((distance(k, lane) + static_cast<double>(holes)) / freedom));
      }
    }
    return total;
  }

  /// The squared Mahalanobis distance of the known cells from a component.
  double distance(Index k = 0, int lane = 0) {
    return std::max(posterior_.quads[k].given.distance(lane), 0.0);
  }

  /// For one component: what leaving a known cell out takes from the distance. Among cells for
  /// which that is alike, the cell's own term in the distance decides.
  [[nodiscard]] double contribution(Index j) const {
    const Term& term = terms_[j];
    return term.pull[0] * (3 * term.misfit[0] + *posterior_.quads[0].deviation(j));
  }

 private:
  /// What four components say of one cell.
  struct Term {
    Four pull;
    Four misfit;
    Four variance;
    /// The density of the rest of the row is factor * base^(rest_freedom / 2).
    Four factor;
    Four base;
  };

  void set_terms(Index s, const double* z, std::span<const std::int32_t> holes) {
    const Index k = (*sharing_)[s];
    QuadPosterior& four = posterior_.quads[k];
    const QuadLayout<const double> components = posterior_.components(k);
    const auto f = static_cast<double>(rest_freedom_);
    Four distances;
    Four heights;
    for (int lane = 0; lane < quad; ++lane) {
      distances[lane] = distance(k, lane);
      heights[lane] = std::exp(2 * (components.scalar()[lane] + four.given.log_volume(lane)) / f);
    }
    for (Index j = 0, next = 0; j < cells_; ++j) {
      Term& term = terms_[s * cells_ + j];
      if (next < std::ssize(holes) && holes[next] == j) {
        four.given.covariances(next, next).store(term.variance.data());
        ++next;
        term.pull.setZero();
        term.misfit = z[j] - Four(components.vector(j)) - Four(four.deviation(j));
        term.variance *= (freedom + distances) * (doubt_ / (f + 1));
        term.factor = Four(&posterior_.shares[quad * k]);
        continue;
      }
      four.leave_out(components, j, holes, term.pull.data(), term.variance.data());
      term.variance = term.variance.max(1e-12).inverse();
      term.misfit = term.pull * term.variance;
      const Four rest = freedom + (distances - term.pull * term.misfit).max(0.0);
      term.factor = term.variance.sqrt();
      term.base = heights / rest;
      term.variance *= rest * (doubt_ / f);
    }
  }

  static Four power_of_root(Four x, Index exponent) {
    Four result = Four::Ones();
    if (exponent % 2 == 1) result = x.sqrt();
    // What could only underflow is dropped first, since denormal numbers are slow.
    for (exponent /= 2; exponent > 0; exponent /= 2, x = x.square().max(1e-30)) {
      if (exponent % 2 == 1) result *= x;
    }
    return result;
  }

  /// A cell's terms for the pool. Each component counts as far as the rest of the row is its own.
  Sums<3> mixed(Index j, bool hole) {
    constexpr double peak = 0.38999;  // Of Student's t with 11 degrees of freedom.
    const Index count = std::ssize(*sharing_);
    Four highest = Four::Zero();
    for (Index s = 0; s < count && !hole; ++s) highest = highest.max(terms_[s * cells_ + j].base);
    const double scale = hole ? 1 : 1 / highest.maxCoeff();
    std::array<Four, 4> sums{Four::Zero(), Four::Zero(), Four::Zero(), Four::Zero()};
    for (Index s = 0; s < count; ++s) {
      const Term& term = terms_[s * cells_ + j];
      Four weight = term.factor;
      if (!hole) weight *= power_of_root(term.base * scale, rest_freedom_);
      const Four precision = term.variance.inverse();
      const Four tail = (1 + term.misfit.square() * precision / 11).square();
      sums[0] += weight;
      sums[1] += weight * precision.sqrt() / (tail * tail * tail);
      sums[2] += weight * term.misfit;
      sums[3] += weight * (term.variance + term.misfit.square());
    }
    const double total = sums[0].sum();
    const double misfit = sums[2].sum() / total;
    // The subtraction cannot resolve less.
    const double variance =
        std::max(sums[3].sum() / total - misfit * misfit, 1e-14 * misfit * misfit);
    return {{std::log(peak * sums[1].sum() / total + 1e-300), misfit / variance, 1 / variance}};
  }

  MixturePosterior posterior_;
  Index cells_;
  double doubt_;
  std::vector<Term> terms_;
  const std::vector<Index>* sharing_ = nullptr;
  Index rest_freedom_ = 0;
};

}  // namespace blws::detail
