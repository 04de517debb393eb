#pragma once

#include <array>
#include <concepts>

#include "blws/kernels/panel.hpp"
#include "blws/kernels/parallel.hpp"

namespace blws::detail {

/// One thread's part of chained_product. It takes the columns four at a time: while a group streams
/// in for its entries of z, the one before it is still in cache, and is added to y.
template <std::floating_point S>
BLWS_FLATTEN void chain_columns(const Columns<const S>& T, Index rows, S factor, const S* x, S* z,
                                S* y) {
  constexpr int line = cache_line / sizeof(S);
  constexpr int group = 4;
  using Line = Lanes<S, line>;
  const auto column = [&](Index j) { return &T(0, std::clamp<Index>(j, 0, T.count - 1)); };
  const Index whole_lines = rows / line * line;
  std::array<S, group> weights{};
  for (Index j = 0; j < T.count + group; j += group) {
    std::array<const S*, group> next;
    std::array<const S*, group> last;
    std::array<Line, group> sums;
    unrolled<group>([&](int k) {
      next[k] = column(j + k);
      last[k] = column(j + k - group);
    });
    for (Index i = 0; i < whole_lines; i += line) {
      const Line in(x + i);
      Line out(y + i);
      unrolled<group>([&](int k) {
        sums[k].add(Line(next[k] + i), in);
        out.add(weights[k], Line(last[k] + i));
      });
      out.store(y + i);
    }
    unrolled<group>([&](int k) {
      S dot = sums[k].sum();
      for (Index i = whole_lines; i < rows; ++i) {
        dot += next[k][i] * x[i];
        y[i] += weights[k] * last[k][i];
      }
      weights[k] = j + k < T.count ? z[j + k] = factor * dot - z[j + k] : 0;
    });
  }
}

/// z = factor T* x - z, and then y = factor T z. A product with one vector is limited by reading T,
/// and this reads it once for both.
template <std::floating_point S>
void chained_product(const ConstBlock<S>& T, S factor, const S* x, S* z, Matrix<S>& y) {
  const auto parts = static_cast<int>(std::min<Index>(parts_for(T.size()), T.cols()));
  std::vector<std::vector<S>> partial(parts, std::vector<S>(T.rows()));
  for_each_part(parts, [&](int part) {
    const Range mine = split(T.cols(), part, parts);
    chain_columns(columns_of<S>(T, mine), T.rows(), factor, x, z + mine.begin,
                  partial[part].data());
  });
  y.setZero(T.rows(), 1);
  for (const std::vector<S>& piece : partial) {
    y.col(0) += Eigen::Map<const Vector<S>>(piece.data(), T.rows()) * factor;
  }
}

}  // namespace blws::detail
