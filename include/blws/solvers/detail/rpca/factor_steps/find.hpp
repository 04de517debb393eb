#pragma once

#include <array>
#include <optional>

#include "blws/kernels/factorisations/tall_svd.hpp"
#include "blws/solvers/detail/rpca/factor_steps/heavy_ball.hpp"
#include "blws/solvers/detail/rpca/factor_steps/trimming.hpp"
#include "blws/solvers/detail/rpca/split.hpp"

namespace blws::detail {

/// Fits L R* to the entries of D that it already comes near, by gradient steps in the metric of the
/// product (as Tong, Ma and Chi, 2021). It takes and gives all in the units of the split. Inside,
/// the data's median is 1, which keeps squares within a float's range.
template <ScalarType S>
class SplitFinder {
  using T = Single<S>;

 public:
  /// What a step measured before it moved.
  struct Measured {
    double kept = 0;
    double absolute = 0;       ///< The sum of |D - L R*| over all observed entries.
    Vector<Real<S>> values{};  ///< Near the singular values. Their sum bounds the nuclear norm.
  };

  explicit SplitFinder(const SplitProblem<S>& problem) : problem_(problem) {}

  /// At first, entries further than `limit` from A are set aside.
  void start(const LowRank<S>& A, double limit) {
    take(A);
    trimming_ = Trimming<T>(A.rows(), A.cols(), limit * unit());
    least_value_ = fading * A.s[A.rank() - 1];
  }

  void clear() {
    L_ = R_ = Matrix<S>();
    signs_ = Matrix<T>();
    trimming_ = {};
    ball_ = {};
  }

  [[nodiscard]] Index rank() const { return L_.cols(); }

  /// Of |D - L R*|_F over the kept entries.
  [[nodiscard]] const Descent& descent() const { return ball_.descent(); }

  /// From here on the misfits are formed in full precision, and the outliers' signs are stored.
  /// The step that corrects them still needs only single precision.
  void be_exact(Matrix<T> room) {
    signs_ = std::move(room);
    problem_.rows.together([&] { resize_large(signs_, problem_.D.rows(), problem_.D.cols()); });
  }

  [[nodiscard]] bool exact() const { return signs_.cols() > 0; }

  /// As Trimming writes them.
  Matrix<T> take_signs() { return std::move(signs_); }

  /// Empty if the factors have broken down.
  std::optional<Measured> step(Random& random) {
    Factors factors(*this);
    if (factors.finite && !factors.above(least_value_ * unit(), problem_.rows)) {
      LowRank<S> A = take_svd(random);
      A.truncate(count_above(A.s, least_value_));
      take(A);
      factors = Factors(*this);
    }
    if (rank() == 0 || !factors.above(0, problem_.rows)) return {};
    Swept<T> Z = sweep<T>(factors.L, factors.R, problem_.rows, [&](const Tile<T>& tile) {
      write_misfits(factors, tile);
      return trimming_.trim(tile);
    });
    if (!(Z.count > 0 && Z.sums[0] < infinity)) return {};
    move(factors, Z);
    trimming_.renew(Z, descent().rate);
    rescale(factors.values, 1 / unit());
    return Measured{Z.count, Z.sums[1] / unit(), std::move(factors.values)};
  }

  /// Of L R*. It uses up the factors.
  LowRank<S> take_svd(Random& random) {
    ball_ = {};
    LowRank<S> A = svd_of_product<S>(std::move(L_), std::move(R_), {problem_.rows, &random});
    rescale(A.s, 1 / unit());
    return A;
  }

  void fields(Archive& archive) {
    archive.numbers(least_value_);
    archive.matrix(L_);
    archive.matrix(R_);
    archive.matrix(signs_);
    trimming_.fields(archive);
    ball_.fields(archive);
  }

 private:
  /// ADM's early values are mostly too small, so true ones grow. One that fades to half of the
  /// least was made by clipping the data, and would go on to fit outliers.
  static constexpr double fading = 0.5;

  /// The factors in single precision, with the Cholesky factors of their Gram matrices.
  struct Factors {
    Matrix<T> L;
    Matrix<T> R;
    Matrix<T> left_root;
    Matrix<T> right_root;
    Vector<Real<S>> values;
    Vector<double> squares;  ///< Of L's columns.
    bool finite = false;
    bool regular = false;

    explicit Factors(const SplitFinder& finder)
        : L(converted<T, S>(finder.L_)),
          R(converted<T, S>(finder.R_)),
          left_root(lower_gram<T>(L, finder.problem_.rows)),
          right_root(lower_gram<T>(R, finder.problem_.rows.replicated())),
          values(L.cols()),
          squares(L.cols()) {
      for (Index k = 0; k < L.cols(); ++k) {
        squares[k] = std::real(left_root(k, k));
        values[k] = to_real<S>(std::sqrt(squares[k] * std::real(right_root(k, k))));
      }
      finite = all_finite(values);
      regular = finite && cholesky<T>(left_root) && cholesky<T>(right_root);
    }

    /// Whether the pivots show no singular value of L R* at or below `least`.
    [[nodiscard]] bool above(double least, const Reduction& rows) const {
      bool all = regular;
      for (Index k = 0; k < L.cols() && all; ++k)
        all = double{std::real(left_root(k, k))} * std::real(right_root(k, k)) > least;
      return !rows.any(!all);
    }
  };

  [[nodiscard]] double unit() const { return 1 / problem_.data.median; }

  void take(const LowRank<S>& A) {
    Vector<Real<S>> roots = A.s;
    rescale(roots, unit());
    roots = roots_of(std::move(roots));
    L_ = scaled_columns<S>(A.U, roots);
    R_ = scaled_columns<S>(A.V, roots);
    ball_ = {};
  }

  void write_misfits(const Factors& factors, const Tile<T>& tile) {
    if (!exact()) return subtract_from_data<T>(factors.L, factors.R, tile, tile.entries);
    Matrix<S> room(tile.rows.size, tile.cols.size);
    subtract_from_data<S>(L_, R_, tile, room);
    trimming_.write_signs(tile, out(signs_).band(tile.rows).columns(tile.cols));
  }

  /// The tile of D - L R*, with the product in the precision of F.
  template <ScalarType F>
  void subtract_from_data(In<F> L, In<F> R, const Tile<T>& tile, Out<F> room) const {
    write_tile<F>(L.band(tile.rows), R.band(tile.cols), room);
    const In<S> D = problem_.D.band(tile.rows).columns(tile.cols);
    for (Index j = 0; j < D.cols(); ++j) {
      convert_difference(to_real<S>(problem_.data.scale * unit()), D.column(j), room.column(j),
                         tile.entries.column(j), D.rows(), D.column(std::min(j + 1, D.cols() - 1)));
    }
  }

  /// L moves by Z R (R* R)^-1. R moves likewise, less the part within its span, which L has taken.
  void move(const Factors& factors, Swept<T>& Z) {
    const Matrix<T> inverse = inverse_by_cholesky<T>(factors.right_root);
    const Matrix<T> within = inner_products<T>(factors.R, Z.ZU, problem_.rows.replicated());
    subtract_product<T>(factors.R, product<T>(inverse, within), Z.ZU);
    Z.ZU = product<T>(Z.ZU, inverse_by_cholesky<T>(factors.left_root));
    Z.ZV = product<T>(Z.ZV, inverse);
    ball_.push(Z, std::sqrt(Z.sums[0]) / unit(), problem_.m(), problem_.n());

    // R's move was measured against L before it grew, which at first is severalfold.
    Vector<double> growth(rank());
    for (Index k = 0; k < rank(); ++k)
      growth[k] = real_dot(in(factors.L).column(k), in(ball_.left()).column(k), L_.rows());
    problem_.rows.sum(growth.data(), rank());
    for (Index k = 0; k < rank(); ++k) {
      T* const column = out(ball_.right()).column(k);
      copy_scaled(1 / (1 + std::max(0.0, growth[k] / factors.squares[k])), column, column,
                  R_.rows());
    }
    problem_.rows.agree(ball_.right().data(), R_.size());  // Copies of R must not drift apart.
    add_converted<S, T>(ball_.left(), L_);
    add_converted<S, T>(ball_.right(), R_);
  }

  const SplitProblem<S>& problem_;
  Matrix<S> L_;
  Matrix<S> R_;
  Matrix<T> signs_;
  Trimming<T> trimming_;
  HeavyBall<T> ball_;
  double least_value_ = 0;
};

}  // namespace blws::detail
