#pragma once

#include "blws/solvers/detail/model/gauss/row_posterior.hpp"
#include "blws/solvers/recommender_result.hpp"
#include "blws/svd/partial_svd.hpp"

// A partial SVD of the entries with all others as zeros (Cremonesi, Koren and Turrin, 2010).

namespace blws::detail {

/// Each entry's weight from its place among the values, which suits stars and counts alike. Even a
/// low value shows a choice; but where none is negative, 0 stands for none.
template <std::floating_point S>
class Liking {
 public:
  explicit Liking(const std::vector<S>& values) {
    constexpr double enough = 1e5;  // A sample of so many tells each place to a third of a percent.
    const auto [least, most] = std::minmax_element(values.begin(), values.end());
    zero_is_none_ = *least == 0 && *most > 0;
    Random random;
    for (const S& value : values) {
      const bool drawn = random.uniform() * static_cast<double>(values.size()) < enough;
      if ((drawn || &value == &*least || &value == &*most) && !(zero_is_none_ && value == 0))
        sorted_.push_back(value);
    }
    std::sort(sorted_.begin(), sorted_.end());
  }

  [[nodiscard]] bool varies() const { return sorted_.front() < sorted_.back(); }
  [[nodiscard]] bool is_liked(S value) const { return value >= sorted_[(sorted_.size() - 1) / 2]; }

  [[nodiscard]] double weight(S value, bool by_value) const {
    constexpr double for_choosing = 0.25;
    if (zero_is_none_ && value == 0) return 0;
    if (!by_value) return 1;
    const auto [low, high] = std::equal_range(sorted_.begin(), sorted_.end(), value);
    const auto places = static_cast<double>((low - sorted_.begin()) + (high - sorted_.begin()));
    return for_choosing + places / 2 / static_cast<double>(sorted_.size());
  }

 private:
  std::vector<S> sorted_;
  bool zero_is_none_ = false;
};

struct Weighting {
  bool by_value = true;
  double popularity_power = 0.25;
};

/// The leading triplets of the weighted entries, and the recommenders that they give.
template <std::floating_point S>
class ChoiceSvd {
 public:
  /// It serves ranks up to `rank`.
  ChoiceSvd(const Observations<S>& seen, const Liking<S>& liking, Weighting weighting, Index rank,
            const RecommenderOptions& options)
      : weighting_(weighting), popularity_(zero_vector<S>(seen.cols())), scales_(seen.cols(), 0) {
    constexpr double prior_count = 5;  // A column's first few entries may be chance.
    constexpr double tolerance = 1e-3;
    for (const Index j : seen.columns()) ++scales_[j];
    for (double& scale : scales_) scale = std::pow(scale + prior_count, weighting.popularity_power);
    std::vector<S> weights;
    weights.reserve(seen.size());
    seen.for_each([&](Index i, Index j, S value) {
      const double weight = liking.weight(value, weighting.by_value);
      popularity_[j] += static_cast<S>(weight);
      weights.push_back(static_cast<S>(weight / scales_[j] /
                                       std::sqrt(static_cast<double>(entries_of(seen, i).size))));
    });
    const std::vector<std::int32_t> starts(seen.row_starts().begin(), seen.row_starts().end());
    const Eigen::Map<const Eigen::SparseMatrix<S, Eigen::RowMajor, std::int32_t>> A(
        seen.rows(), seen.cols(), seen.size(), starts.data(), seen.columns().data(),
        weights.data());
    svd_ = blws::partial_svd(
        A, std::min({rank + 1, seen.rows(), seen.cols()}),
        {.tolerance = tolerance, .seed = options.seed, .callback = options.callback});
  }

  [[nodiscard]] const Report& report() const { return svd_.report; }

  /// For the listed rows, as factors that are not orthonormal. Each value is shrunk by the first
  /// that is left out, as a ridge would; that hits more often than a sharp cut at any rank.
  [[nodiscard]] Recommender<S> at_rank(Index rank, const std::vector<Index>& rows) const {
    constexpr double faint = 1e-5;
    const Index k = std::min(rank, svd_.rank());
    const S next = k < svd_.rank() ? svd_.s[k] : 0;
    Recommender<S> model{{Matrix<S>(std::ssize(rows), k), Vector<S>(k), Matrix<S>(svd_.cols(), k)},
                         popularity_,
                         weighting_.by_value,
                         weighting_.popularity_power};
    for (Index c = 0; c < k; ++c) {
      model.scores.s[c] = svd_.s[c] > 0 ? svd_.s[c] - next * next / svd_.s[c] : 0;
      for (Index i = 0; i < std::ssize(rows); ++i) model.scores.U(i, c) = svd_.U(rows[i], c);
      for (Index j = 0; j < svd_.cols(); ++j)
        model.scores.V(j, c) = svd_.V(j, c) * static_cast<S>(scales_[j]);
    }
    rescale(model.popularity,
            faint / (largest_magnitude(popularity_.data(), popularity_.size()) + 1));
    return model;
  }

 private:
  Weighting weighting_;
  Vector<S> popularity_;
  std::vector<double> scales_;
  PartialSvd<S> svd_;
};

}  // namespace blws::detail
