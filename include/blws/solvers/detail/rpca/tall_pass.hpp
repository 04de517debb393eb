#pragma once

#include "blws/kernels/dense/bands.hpp"
#include "blws/kernels/dense/totals.hpp"
#include "blws/kernels/factorisations/hermitian_eigen.hpp"
#include "blws/solvers/detail/rpca/pass.hpp"

// A whole ADM iteration on tall data in one trip through memory. With W* W = V S^2 V*, thresholding
// gives A = (W V) (f(S) V*), so U is not needed. A band of rows gets its A, its update and its
// share of the next Gram matrix while it is in cache.

namespace blws::detail {

template <ScalarType S>
class TallPass {
  /// The threshold ends near 1e-5 of the largest value, and a Gram matrix squares that.
  using Precise = std::conditional_t<is_complex<S>, std::complex<double>, double>;

 public:
  /// For when W has changed by other means.
  void forget() { gram_ = Matrix<Precise>(); }

  /// Whether the Gram matrix of a W of this size resolves the threshold far below the last step.
  static bool resolves(double size, double tau, double step) {
    constexpr double margin = 100;
    return margin * epsilon<double> * size * (size / tau) < step;
  }

  /// Thresholds W, updates it, and gives the sums of the pass and A's values.
  Sums<5> run(In<S> D, const Reduction& rows, const PassSettings& settings, bool single,
              Matrix<S>& W, Vector<Real<S>>& values) {
    if (gram_.size() == 0) sweep(W, rows, [](Range) { return Sums<5>{}; });
    const double tau = 1 / settings.old_mu;
    Vector<double> factors = hermitian_eigen<Precise>(gram_, rows);
    const Index rank = count_above(factors, tau * tau);
    keep_head(factors, rank);
    values.resize(rank);
    for (Index k = 0; k < rank; ++k) {
      const double s = std::sqrt(factors[k]);
      values[k] = to_real<S>(s - tau);
      factors[k] = 1 - tau / s;
    }
    const Matrix<Precise> V = copy_of<Precise>(in(gram_).left(rank));
    const Matrix<Precise> shrunk = scaled_columns<Precise>(V, factors);
    return single ? update<Single<S>>(D, rows, settings, V, shrunk, W)
                  : update<S>(D, rows, settings, V, shrunk, W);
  }

 private:
  /// A band and its two products fit the second cache, or nearly.
  static constexpr Index band_rows = 384;

  template <ScalarType T>
  Sums<5> update(In<S> D, const Reduction& rows, const PassSettings& settings,
                 const Matrix<Precise>& V, const Matrix<Precise>& shrunk, Matrix<S>& W) {
    const Matrix<T> right = converted<T, Precise>(V);
    const Matrix<T> back = converted<T, Precise>(shrunk);
    return sweep(W, rows, [&](Range band) {
      Matrix<T> A = converted<T, S>(in(W).band(band));
      multiply<T>(Form::adjoint_right, product<T>(A, right), back, A);
      Matrix<S> a(band.size, 1);
      Sums<5> sums{};
      for (Index j = 0; j < W.cols(); ++j) {
        convert(&A(0, j), a.data(), band.size);
        sums += update_entries<S>(&D(band.begin, j), a.data(), &W(band.begin, j), nullptr,
                                  band.size, settings, NextRun<S>::after(D, W, band.begin, j));
      }
      return sums;
    });
  }

  /// Calls `change` on each band, and then takes the band into a new Gram matrix.
  Sums<5> sweep(const Matrix<S>& W, const Reduction& rows, FunctionRef<Sums<5>(Range)> change) {
    const Index n = W.cols();
    const Index bands = (W.rows() + band_rows - 1) / band_rows;
    const auto parts = static_cast<int>(std::clamp<Index>(bands, 1, pieces_for(W.size() * n)));
    auto total = sum_over_parts<Totals<Precise, 5>>(parts, [&](int part) {
      Totals<Precise, 5> own{zeros<Precise>(n, n)};
      const Range mine = split(bands, part, parts);
      const Index top = mine.begin * band_rows;
      const Range all{top, std::min(mine.size * band_rows, W.rows() - top)};
      for_each_band(all, band_rows, [&](Range band) {
        own.sums += change(band);
        if constexpr (std::same_as<S, Precise>) {
          add_lower_gram<S>(in(W).band(band), own.matrix);
        } else {
          add_lower_gram<Precise>(converted<Precise, S>(in(W).band(band)), own.matrix);
        }
      });
      return own;
    });
    gram_ = std::move(total.matrix);
    rows.sum(gram_.data(), gram_.size());
    return total.sums;
  }

  Matrix<Precise> gram_;
};

}  // namespace blws::detail
