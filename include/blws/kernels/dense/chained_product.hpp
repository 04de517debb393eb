#pragma once

#include <array>
#include <concepts>

#include "blws/kernels/arrays/vectors.hpp"
#include "blws/kernels/arrays/view.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// One thread's part of chained_product. It takes the columns four at a time: while a group streams
/// in for its entries of z, the one before it is still in cache, and is added to y.
template <std::floating_point S>
[[gnu::flatten]] void chain_columns(In<S> T, S factor, const S* x, S* z, S* y) {
  constexpr int line = cache_line / sizeof(S);
  constexpr int group = 4;
  const Index rows = T.rows();
  using Line = Lanes<S, line>;
  const auto column = [&](Index j) { return &T(0, std::clamp<Index>(j, 0, T.cols() - 1)); };
  const Index whole_lines = rows / line * line;
  std::array<S, group> weights{};
  for (Index j = 0; j < T.cols() + group; j += group) {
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
      weights[k] = j + k < T.cols() ? z[j + k] = factor * dot - z[j + k] : 0;
    });
  }
}

/// z = factor T* x - z, and then y = factor T z. A product with one vector is limited by reading T,
/// and this reads it once for both.
template <std::floating_point S>
void chained_product(In<S> T, S factor, const S* x, S* z, Matrix<S>& y) {
  const auto parts = static_cast<int>(std::min<Index>(parts_for(T.size()), T.cols()));
  Matrix<S> partial = zeros<S>(T.rows(), parts);
  for_each_part(parts, [&](int part) {
    const Range mine = split(T.cols(), part, parts);
    chain_columns<S>(T.columns(mine), factor, x, z + mine.begin, &partial(0, part));
  });
  y = zeros<S>(T.rows(), 1);
  for (int part = 0; part < parts; ++part)
    add_scaled(factor, &partial(0, part), y.data(), T.rows());
}

}  // namespace blws::detail
