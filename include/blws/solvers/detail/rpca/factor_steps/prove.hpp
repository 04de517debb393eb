#pragma once

#include <array>

#include "blws/kernels/factorisations/orthonormalise.hpp"
#include "blws/solvers/detail/rpca/factor_steps/heavy_ball.hpp"
#include "blws/solvers/detail/rpca/split.hpp"

namespace blws::detail {

/// Looks for the multiplier Y that shows A = U S V* and its outliers to be the minimiser (Candes,
/// Li, Ma and Wright, 2011): U V* on A's tangent space, lambda sign(E) on the outliers, 0 where D
/// is missing, and within lambda elsewhere. There, the least such Y is a clipped X = C V* + U B*,
/// whose gradient is what Y lacks of U V*. The bound on Y's spectral norm is left to the check.
template <ScalarType S>
class MultiplierSearch {
  using T = Single<S>;

 public:
  explicit MultiplierSearch(const SplitProblem<S>& problem) : problem_(problem) {}

  /// `signs` are as Trimming writes them, and `kept` counts their NaNs.
  void start(const LowRank<S>& A, Matrix<T> signs, double kept) {
    rank_ = A.rank();
    signs_ = std::move(signs);
    left_.resize(A.rows(), 2 * rank_);
    right_ = zeros<T>(A.cols(), 2 * rank_);
    convert<T, S>(A.U, out(left_).right_of(rank_));
    convert<T, S>(A.V, out(right_).left(rank_));
    copy_scaled(problem_.m() * problem_.n() / kept, U().data(), left_.data(), U().size());
  }

  void clear() {
    signs_ = left_ = right_ = Matrix<T>();
    rank_ = 0;
    ball_ = {};
  }

  /// Of Y's distance from U V* on the tangent space.
  [[nodiscard]] const Descent& descent() const { return ball_.descent(); }

  /// |Y|_F before the last step.
  [[nodiscard]] double norm() const { return norm_; }

  /// The most that one row or column lacked before the last step, over a typical one of Y.
  [[nodiscard]] double worst_row() const { return worst_row_; }

  /// A's rank, and the directions that were cancelled.
  [[nodiscard]] Index width() const { return left_.cols() / 2; }

  void step() {
    const Reduction& rows = problem_.rows;
    Swept<T> Y = sweep<T>(U(), V(), rows, [&](const Tile<T>& tile) { return make(tile); });
    norm_ = std::sqrt(Y.sums[0]);
    // C moves by U - Y V. B moves by the part of V - Y* U outside V's span; C has taken the rest.
    subtract_from(U().left(rank_), Y.ZV);
    subtract_from(V().left(rank_), Y.ZU);
    subtract_product<T>(V(), inner_products<T>(V(), Y.ZU, rows.replicated()), Y.ZU);
    const double lack = squared_norm<T>(Y.ZV, rows) + squared_norm<T>(Y.ZU, rows.replicated());
    worst_row_ = rows.max(std::max(longest_row(Y.ZV) * std::sqrt(problem_.m()),
                                   longest_row(Y.ZU) * std::sqrt(problem_.n()))) /
                 norm_;
    ball_.push(Y, std::sqrt(lack), problem_.m(), problem_.n());
    add_scaled<T>(1, ball_.left().data(), left_.data(), U().size());
    add_scaled<T>(1, ball_.right().data(), out(right_).column(width()), V().size());
  }

  /// Asks from now on for a Y that is zero along a further pair of singular vectors. Outliers of
  /// one sign give the least Y one value far above the rest, which costs little to take away.
  void cancel(const Matrix<S>& u, const Matrix<S>& v, Random& random) {
    const auto widened = [&](In<T> basis, const Matrix<S>& vector, const Reduction& rows) {
      Matrix<T> wider = side_by_side<T>(basis, converted<T, S>(vector));
      orthonormalise<T>(wider, basis.cols(), {rows, &random});
      return wider;
    };
    const auto padded = [](In<T> M) { return side_by_side<T>(M, zeros<T>(M.rows(), 1)); };
    const Index before = width();
    const Matrix<T> wider_U = widened(U(), u, problem_.rows);
    const Matrix<T> wider_V = widened(V(), v, problem_.rows.replicated());
    left_ = side_by_side<T>(padded(in(left_).left(before)), wider_U);
    right_ = side_by_side<T>(wider_V, padded(in(right_).right_of(before)));
    ball_ = {};
  }

  /// W = A + Y / mu.
  void write(const LowRank<S>& A, double mu, Out<S> W) const {
    const Matrix<S> scaled = scaled_columns<S>(A.V, A.s);
    Blocks(W.rows(), W.cols()).for_each([&](const Blocks::Block& block) {
      Matrix<T> Y = block.room<T>();
      Matrix<S> a = block.room<S>();
      Matrix<float> ignored = zeros<float>(std::max(Y.rows(), Y.cols()), Tally::width);
      block.for_each_tile([&](Range rows, Range cols) {
        make({rows, cols, out(Y).top(rows.size).left(cols.size), ignored, ignored});
        write_tile<S>(in(A.U).band(rows), in(scaled).band(cols), a);
        for (Index j = 0; j < cols.size; ++j) {
          S* const w = &W(rows.begin, cols.begin + j);
          convert(&Y(0, j), w, rows.size);
          copy_scaled(1 / mu, w, w, rows.size);
          add_scaled<S>(1, &a(0, j), w, rows.size);
        }
      });
    });
  }

  void fields(Archive& archive) {
    archive.numbers(rank_, norm_);
    for (Matrix<T>* M : {&signs_, &left_, &right_}) archive.matrix(*M);
    ball_.fields(archive);
  }

 private:
  /// Off the outliers Y stays a little inside its bound, so that rounding adds no entry to E.
  static constexpr double inside = 0.99;

  [[nodiscard]] In<T> U() const { return in(left_).right_of(width()); }
  [[nodiscard]] In<T> V() const { return in(right_).left(width()); }

  static double longest_row(In<T> M) {
    std::vector<float> squares(M.rows());
    for (Index k = 0; k < M.cols(); ++k) {
      for_each_entry<T>(0, M.rows(),
                        [column = M.column(k), sum = squares.data()]<class X>(X, Index i) {
                          (X::Reals::load(sum + i) + X::load(column + i).square()).store(sum + i);
                        });
    }
    return std::sqrt(largest_magnitude(squares.data(), M.rows()));
  }

  /// M = [target, 0] - M.
  static void subtract_from(In<T> target, Matrix<T>& M) {
    rescale(M, -1);
    add_scaled<T>(1, target.data(), M.data(), target.size());
  }

  /// Writes a tile of Y, tallies its entries that can move, and gives the sum of all squares.
  Sums<2> make(const Tile<T>& tile) const {  // NOLINT(modernize-use-nodiscard): it writes too.
    const bool at_start = descent().steps == 0 && width() == rank_;  // B is still zero.
    const Index depth = at_start ? rank_ : left_.cols();
    write_tile<T>(in(left_).band(tile.rows).left(depth), in(right_).band(tile.cols).left(depth),
                  tile.entries);
    const In<T> signs = in(signs_).band(tile.rows).columns(tile.cols);
    float* const counts = tile.row_tally.column(Tally::count);
    const double lambda = problem_.lambda;
    Sums<2> total{};
    for (Index j = 0; j < signs.cols(); ++j) {
      T* const y = tile.entries.column(j);
      const T* const here = signs.column(j);
      const T* const next = signs.column(std::min(j + 1, signs.cols() - 1));
      const Sums<2> sums = sum_over_registers<T>(signs.rows(), [=]<class X>(X, Range run) {
        using R = typename X::Reals;
        const R none = R::all(0);
        std::array<R, 2> sum{none, none};
        for (Index i = run.begin; i < run.end(); i += X::count) {
          prefetch(next + i);
          const X x = X::load(y + i);
          const X sign = X::load(here + i);
          const X clipped = x.clipped(R::all(inside * lambda));
          const X entry = sign.if_equal(sign, sign * R::all(lambda), clipped);
          const R count = sign.if_equal(sign, none, x.if_equal(clipped, R::all(1), none));
          entry.store(y + i);
          (R::load(counts + i) + count).store(counts + i);
          sum[0] = sum[0] + count;
          sum[1] = sum[1] + entry.square();
        }
        return Sums<2>{{sum[0].sum(), sum[1].sum()}};
      });
      tile.column_tally(j, Tally::count) += static_cast<float>(sums[0]);
      total[0] += sums[1];
    }
    return total;
  }

  const SplitProblem<S>& problem_;
  Matrix<T> signs_;
  Matrix<T> left_;   ///< [C, U].
  Matrix<T> right_;  ///< [V, B].
  Index rank_ = 0;
  double norm_ = 0;
  double worst_row_ = 0;
  HeavyBall<T> ball_;
};

}  // namespace blws::detail
