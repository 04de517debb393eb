#pragma once

#include "blws/solvers/detail/model/fits/mixture_posterior.hpp"
#include "blws/solvers/detail/model/trials/blend.hpp"

// Local linear models: an average of Gaussian mixtures, each a few steps of EM from a random start
// (Ghahramani and Jordan, 1994). Averaging smooths what any one start makes of the clusters.

namespace blws::detail {

inline constexpr std::uint64_t all_quads = ~std::uint64_t{0};
inline Index quads_for(Index components) {
  return std::max<Index>(1, (components + quad - 1) / quad);
}

/// Learns one mixture.
class MixtureEm {
 public:
  /// An average of mixtures gains little from more rows for each.
  static constexpr Index enough_rows = 5000;

  MixtureEm(const Sheet<>& sheet, Index components, Random random)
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
        for (const Index k : posterior.weigh(sheet_.row(rows_[r]), sheet_.gaps(rows_[r]), near[r]))
          posterior.quads[k].add_to({&sums_(0, k), n_}, sheet_.gaps(rows_[r]),
                                    &posterior.shares[quad * k], &posterior.shares[quad * k]);
      }
      maximise(parameters);
    }
  }

 private:
  static constexpr double prior_rows = 4;

  /// Each component has seen a few rows of the whole table's shape, shrunk to its part of the room.
  void set_prior() {
    const auto n = static_cast<double>(n_);
    prior_ = identity<double>(n_);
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
        covariance(q, q) += 10 * least_variance;
      }

      double log_determinant = 0;
      const Matrix<double> precision = inverse_of(covariance, &log_determinant);
      for (Index e = 0; e < precision.size(); ++e) *component.matrix(e, 0) = precision(e);
      *component.scalar() = k < components_ ? std::log(size) - log_determinant / 2 : left_out;
    }
  }

  const Sheet<>& sheet_;
  Index n_;
  Index components_;
  Random random_;
  std::vector<Index> rows_;
  Matrix<double> prior_;
  Matrix<double> sums_;
};

/// The setting is the number of components, and the parameters are several mixtures side by side.
struct MixtureModel {
  static constexpr const char* name = "mixture";

  /// Ever more components, while they help and each has a few rows.
  static void search(Blend& blend) {
    constexpr double affordable = 4e8;  // Multiply-adds for a step of EM.
    const std::vector<Range> runs = runs_of_columns(blend.layout);
    const auto rows = static_cast<double>(std::min(blend.sheet.height(), MixtureEm::enough_rows));
    const auto n = static_cast<double>(blend.layout.width());
    Use use = blend.use(blend.options.mixture);
    if (use == Use::no || runs.size() > 1) return;
    for (const Index components : {4, 12, 32, 96}) {
      const auto count = static_cast<double>(components);
      const bool fits = std::max(6.0, n / 4) * count <= rows && rows * count * n * n <= affordable;
      if (!(fits || use == Use::yes) ||
          !blend.consider({blend.attempt<MixtureModel>(runs, components)}, use))
        return;
      use = Use::automatic;
    }
  }

  /// More mixtures only help, but each must fill every row.
  static Matrix<double> fit(const Sheet<>& sheet, Index components, const Budget& budget) {
    constexpr double affordable = 2e9;  // Multiply-adds.
    const auto each =
        static_cast<double>(budget.rows_to_fill * components * sheet.width() * sheet.width());
    const int count = components <= 1 ? 1
                      : each == 0     ? 2
                                      : static_cast<int>(std::clamp(affordable / each, 2.0, 6.0));
    const Index quads = quads_for(components);
    Matrix<double> parameters(QuadLayout<double>::size(sheet.width()), quads * count);
    for_each_part(count, [&](int k) {
      MixtureEm(sheet, std::max<Index>(components, 1), budget.random.fork(components).fork(k))
          .learn(out(parameters).columns({k * quads, quads}));
    });
    return parameters;
  }

  static bool has_shape(const SheetFit& fit) {
    return fit.parameters.rows() == QuadLayout<double>::size(fit.columns.size) &&
           fit.setting >= 0 && fit.setting <= 64 * quad &&
           fit.parameters.cols() % quads_for(fit.setting) == 0;
  }

  static Guesses guess(const Sheet<>& sheet, const SheetFit& fit, bool /*fitted*/) {
    const Index quads = quads_for(fit.setting);
    std::vector<Blender> blenders(sheet.gap_count());
    for_each_range(sheet.height(), fit.parameters.size(), [&](Range rows) {
      for (Index begin = 0; begin < fit.parameters.cols(); begin += quads) {
        MixturePosterior posterior(in(fit.parameters).columns({begin, quads}), sheet.width());
        for (Index i = rows.begin; i < rows.end(); ++i) {
          const auto gaps = sheet.gaps(i);
          if (gaps.empty()) continue;
          std::uint64_t near = all_quads;
          for (const Index k : posterior.weigh(sheet.row(i), gaps, near)) {
            for (Index q = 0; q < std::ssize(gaps); ++q)
              posterior.add_guesses(k, q, gaps[q], blenders[sheet.starts[i] + q]);
          }
        }
      }
    });
    Guesses guesses(blenders.size());
    std::transform(blenders.begin(), blenders.end(), guesses.begin(),
                   std::mem_fn(&Blender::result));
    return guesses;
  }
};

/// One Gaussian over the numbers and the categories' indicators.
struct CategoriesModel : MixtureModel {
  static constexpr const char* name = "categories";

  static void search(Blend& blend) {
    if (blend.layout.indicators.empty()) return;
    blend.fills_categories = blend.attempt<CategoriesModel>({runs_of_columns(blend.layout).back()});
    blend.consider({blend.fills_categories}, blend.use(blend.options.use_categories));
  }
};

}  // namespace blws::detail
