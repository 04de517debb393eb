#pragma once

#include <vector>

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/kernels/factorisations/hermitian_eigen.hpp"
#include "blws/kernels/factorisations/orthonormalise.hpp"
#include "blws/operators/detail/normal.hpp"
#include "blws/svd/detail/start_evidence.hpp"

namespace blws::detail {

/// Block Lanczos with thick restarts (Wu and Simon, 2000) on M = A* A or A A*, orthogonal to some
/// locked vectors: M Q = Q T + X C, with X the next block. It stores one side's basis alone.
template <ScalarType S>
class RestartedLanczos {
 public:
  /// `basis` holds the `locked` vectors and then the start, all orthonormal.
  RestartedLanczos(const NormalOperator<S>& M, const Space& space, Matrix<S> basis, Index locked)
      : M_(M),
        space_(space),
        locked_(locked),
        block_(basis.cols() - locked),
        Q_(std::move(basis)),
        C_(block_, 0),
        cycles_(1) {}

  [[nodiscard]] Index size() const { return size_; }
  [[nodiscard]] bool full() const { return size_ + block_ > T_.cols(); }

  /// Makes room for so many vectors besides the locked ones and the next block.
  void reserve(Index capacity) {
    if (capacity <= T_.cols()) return;
    Matrix<S> wider;
    resize_large(wider, Q_.rows(), locked_ + capacity + block_);
    copy<S>(Q_, out(wider).left(locked_ + size_ + block_));
    Q_ = std::move(wider);
    Matrix<Wide<S>> T = zeros<Wide<S>>(capacity + block_, capacity);
    copy<Wide<S>>(T_, out(T).top(T_.rows()).left(T_.cols()));
    T_ = std::move(T);
  }

  void extend() {
    const Index known = locked_ + size_ + block_;
    const In<S> X = in(Q_).columns({known - block_, block_});
    const Out<S> next = out(Q_).columns({known, block_});
    M_.multiply(X, next);
    if (unit_ == 0) choose_unit(next);
    for (Index j = 0; j < block_ && unit_ != 1; ++j)
      copy_scaled(unit_, next.column(j), next.column(j), next.rows());
    // Taking off the terms of the recurrence first lets one full pass suffice.
    const Index coupled = C_.cols();
    Matrix<S> terms(coupled + block_, block_);
    const Out<S> diagonal = out(terms).below(coupled);
    copy<S>(adjoint_of<S>(C_), out(terms).top(coupled));
    copy<S>(inner_products<S>(X, next, space_.rows), diagonal);
    subtract_product<S>(in(Q_).columns({known - terms.rows(), terms.rows()}), terms, next);
    Matrix<S> H = orthonormalise<S>(out(Q_).left(known + block_), known, space_);
    for (Index j = 0; j < block_; ++j)
      add_scaled<S>(1, diagonal.column(j), &H(known - block_, j), block_);
    convert<Wide<S>, S>(in(H).below(known - block_),
                        out(T_).band({size_, 2 * block_}).columns({size_, block_}));
    C_ = copy_of<S>(in(H).below(known));
    size_ += block_;
  }

  /// Finds the Ritz pairs, of which the members below speak.
  void analyse() {
    Y_ = copy_of<Wide<S>>(in(T_).top(size_).left(size_));
    RitzCycle<Wide<S>>& cycle = cycles_.back();
    cycle.values = hermitian_eigen<Wide<S>>(Y_, space_.rows);
    cycle.heads = copy_of<Wide<S>>(in(Y_).top(kept_ + block_));
    cycle.tails = product<Wide<S>>(converted<Wide<S>, S>(C_), in(Y_).below(size_ - block_));
  }

  /// As a singular value of A.
  [[nodiscard]] double value(Index i) const {
    return std::sqrt(std::max(cycles_.back().values[i], 0.0) / unit_);
  }

  /// That of the singular triplet.
  [[nodiscard]] double residual(Index i) const {
    return for_triplet(std::sqrt(sum_of_squares(&cycles_.back().tails(0, i), block_)), i);
  }

  /// What squaring adds to that residual, if products have this relative error.
  [[nodiscard]] double blur(Index i, double rounding) const {
    return for_triplet(rounding * std::max(cycles_.back().values[0], 0.0), i);
  }

  /// Whether so many random columns of the start show that no value besides the first `found` is
  /// above `level`.
  [[nodiscard]] bool rules_out(double level, Index found, Index columns) const {
    const double along = start_along_missed(cycles_, found, level * level * unit_);
    return along * static_cast<double>(Q_.rows()) < unlikely_squares(columns);
  }

  [[nodiscard]] Matrix<S> vectors(Index count) const {
    return product<S>(in(Q_).columns({locked_, size_}), converted<S, Wide<S>>(in(Y_).left(count)));
  }

  /// Goes on from the leading Ritz vectors. `remember` keeps what rules_out needs.
  void restart(Index keep, bool remember) {
    const Out<S> Q = out(Q_).right_of(locked_);
    combine_columns<S>(Q.left(size_), converted<S, Wide<S>>(in(Y_).left(keep)));
    copy<S>(Q.columns({size_, block_}), Q.columns({keep, block_}));
    const RitzCycle<Wide<S>>& cycle = cycles_.back();
    set_zero<Wide<S>>(T_);
    for (Index k = 0; k < keep; ++k) T_(k, k) = cycle.values[k];
    copy<Wide<S>>(cycle.tails, out(T_).band({keep, block_}).left(keep));
    C_ = converted<S, Wide<S>>(in(cycle.tails).left(keep));
    size_ = kept_ = keep;
    if (remember) cycles_.emplace_back();
  }

 private:
  /// Orthonormalising M X takes fourth powers of A.
  void choose_unit(In<S> first) {
    const double largest = largest_magnitude(first.data(), first.size());
    if (largest == infinity) reject_product();
    unit_ = normalising_scale<S>(largest);
  }

  /// An error in M y - theta y is divided by the singular value, or its own root if larger.
  [[nodiscard]] double for_triplet(double error, Index i) const {
    return error > 0 ? error / std::sqrt(std::max(cycles_.back().values[i], error) * unit_) : 0;
  }

  const NormalOperator<S>& M_;
  Space space_;
  Index locked_;
  Index block_;
  Index size_ = 0;
  Index kept_ = 0;
  double unit_ = 0;
  Matrix<S> Q_;
  Matrix<Wide<S>> T_;  ///< Its lower triangle.
  Matrix<S> C_;
  Matrix<Wide<S>> Y_;
  std::vector<RitzCycle<Wide<S>>> cycles_;
};

}  // namespace blws::detail
