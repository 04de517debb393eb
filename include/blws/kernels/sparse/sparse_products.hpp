#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "blws/core/detail/precompiled.hpp"
#include "blws/core/types.hpp"
#include "blws/kernels/dense/panel.hpp"
#include "blws/kernels/threads/parallel.hpp"

namespace blws::detail {

/// A view of a pattern in compressed rows.
struct Pattern {
  Index rows = 0;
  Index cols = 0;
  const Index* starts = nullptr;
  const std::int32_t* columns = nullptr;

  [[nodiscard]] Index size() const { return starts[rows]; }

  [[nodiscard]] Range entries(Index row) const {
    return {starts[row], starts[row + 1] - starts[row]};
  }

  /// The rows of one thread. They are cut by entries, because row lengths may be very uneven.
  [[nodiscard]] Range band(int part, int parts) const {
    const auto edge = [&](int k) -> Index {
      return k == parts ? rows
                        : std::lower_bound(starts, starts + rows, size() * k / parts) - starts;
    };
    return {edge(part), edge(part + 1) - edge(part)};
  }
};

/// Panel storage, kept between products: one buffer for each thread.
template <ScalarType S>
using PanelStorage = std::vector<std::vector<S>>;

/// The rows of a panel that the entries in one row of a pattern point to.
template <class T, int Width>
requires ScalarType<std::remove_const_t<T>>
class PanelRows {
 public:
  EIGEN_ALWAYS_INLINE PanelRows(T* panel, const Pattern& pattern, Index row)
      : panel_(panel),
        columns_(pattern.columns),
        later_(columns_ + (pattern.starts[row + 1] + ahead <= pattern.size() ? ahead : 0)) {}

  /// The row for entry k. The hardware cannot foresee the later ones, so they are asked for here.
  EIGEN_ALWAYS_INLINE T* operator[](Index k) const {
    constexpr int line = cache_line / sizeof(T);
    if constexpr (Width > 1) {
      const T* later = panel_ + Index{later_[k]} * Width;
      prefetch(later);
      if constexpr (Width > line) prefetch(later + line);
      if constexpr (Width > 2 * line) prefetch(later + 2 * line);
      if constexpr (Width > 3 * line) prefetch(later + 3 * line);
    }
    return panel_ + Index{columns_[k]} * Width;
  }

 private:
  static constexpr Index ahead = 16;
  T* panel_;
  const std::int32_t* columns_;
  const std::int32_t* later_;
};

/// out[k] = base[k] + terms(k).sum() for k in `entries`. A null base counts as zero.
template <ScalarType S, std::invocable<Index> Terms>
EIGEN_ALWAYS_INLINE void add_sums(Range entries, const Terms& terms, const S* base, S* out) {
  Index k = entries.begin;
  for (; k + 4 <= entries.end(); k += 4) {
    decltype(terms(k))::add_four_sums([&](int c) { return terms(k + c); },
                                      base != nullptr ? base + k : nullptr, out + k);
  }
  for (; k < entries.end(); ++k) out[k] = (base != nullptr ? base[k] : S(0)) + terms(k).sum();
}

template <ScalarType S, int Width>
void gather_rows(const Pattern& T, Range band, const S* values, bool conjugate, const S* panel,
                 Out<S> out) {
  using Row = Lanes<S, Width>;
  for (Index i = band.begin; i < band.end(); ++i) {
    const PanelRows<const S, Width> in(panel, T, i);
    // Two sums hide the latency of the additions.
    Row even;
    Row odd;
    Index k = T.starts[i];
    const Index end = T.starts[i + 1];
    for (; k + 1 < end; k += 2) {
      even.add(conjugate_if(conjugate, values[k]), Row(in[k]));
      odd.add(conjugate_if(conjugate, values[k + 1]), Row(in[k + 1]));
    }
    if (k < end) even.add(conjugate_if(conjugate, values[k]), Row(in[k]));
    even += odd;
    std::array<S, Width> sums;
    even.store(sums.data());
    for (Index c = 0; c < std::min<Index>(out.cols(), Width); ++c) out(i, c) = sums[c];
  }
}

/// Y = T X for the matrix T with the given pattern and (conjugated) values.
template <ScalarType S>
void gather_product(const Pattern& T, const S* values, bool conjugate, In<S> X, Out<S> Y,
                    PanelStorage<S>& storage) {
  if (storage.empty()) storage.resize(1);
  for_each_panel<S, 4>(X.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    const S* in = X.column(columns.begin);
    if (Width > 1) {
      S* panel = aligned_room(storage[0], T.cols * Width);
      fill_panel<S>(X.columns(columns), T.cols, false, panel, Width, Width);
      in = panel;
    }
    const int parts = parts_for(T.size() * Width);
    for_each_part(parts, [&](int part) {
      gather_rows<S, Width>(T, T.band(part, parts), values, conjugate, in, Y.columns(columns));
    });
  });
}
BLWS_DETAIL_PRECOMPILED(gather_product)

template <ScalarType S, int Width>
void scatter_rows(const Pattern& T, Range band, const S* values, bool conjugate, In<S> in,
                  S* panel) {
  using Row = Lanes<S, Width>;
  std::fill_n(panel, T.cols * Width, S(0));
  for (Index i = band.begin; i < band.end(); ++i) {
    const PanelRows<S, Width> sums(panel, T, i);
    std::array<S, Width> row;
    read_row<S>(in, i, false, row.data(), Width);
    const Row x(row.data());
    for (Index k = T.starts[i], end = T.starts[i + 1]; k < end; ++k) {
      S* target = sums[k];
      Row sum(target);
      sum.add(conjugate_if(conjugate, values[k]), x);
      sum.store(target);
    }
  }
}

/// Y = transpose(T) X. Each thread scatters into a panel of its own, so T is stored only once.
template <ScalarType S>
void scatter_product(const Pattern& T, const S* values, bool conjugate, In<S> X, Out<S> Y,
                     PanelStorage<S>& storage) {
  for_each_panel<S, 4>(X.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    // A thread must have more entries to add than panel rows to clear.
    const int parts = static_cast<int>(
        std::min<Index>(parts_for(T.size() * Width), T.size() / std::max<Index>(T.cols, 1) + 1));
    if (std::ssize(storage) < parts) storage.resize(parts);
    std::vector<S*> panels(parts);
    for (int part = 0; part < parts; ++part)
      panels[part] = aligned_room(storage[part], T.cols * Width);
    for_each_part(parts, [&](int part) {
      scatter_rows<S, Width>(T, T.band(part, parts), values, conjugate, X.columns(columns),
                             panels[part]);
    });
    const Out<S> out = Y.columns(columns);
    for_each_range(T.cols, Index{Width} * parts, [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j) {
        Lanes<S, Width> total;
        for (const S* panel : panels) total += Lanes<S, Width>(panel + j * Width);
        std::array<S, Width> sums;
        total.store(sums.data());
        for (Index c = 0; c < std::min<Index>(out.cols(), Width); ++c) out(j, c) = sums[c];
      }
    });
  });
}
BLWS_DETAIL_PRECOMPILED(scatter_product)

template <ScalarType S, int Width>
[[gnu::flatten]] void sample_rows(const Pattern& T, Range band, In<S> left, const S* panel,
                                  const S* base, Real<S> sign, S* out) {
  using Row = Lanes<S, Width>;
  for (Index i = band.begin; i < band.end(); ++i) {
    const PanelRows<const S, Width> right(panel, T, i);
    std::array<S, Width> row;
    read_row<S>(left, i, false, row.data(), Width);
    Row x;
    x.add(sign, Row(row.data()));
    add_sums(
        T.entries(i), [&](Index k) { return x.times(Row(right[k])); }, base, out);
  }
}

/// out = base + sign * (the entries of L R* on the pattern). A null base counts as zero.
template <ScalarType S>
void sampled_product(const Pattern& T, In<S> L, In<S> R, const S* base, Real<S> sign, S* out,
                     PanelStorage<S>& storage) {
  if (L.cols() == 0) {
    for (Index k = 0; k < T.size(); ++k) out[k] = base == nullptr ? S(0) : base[k];
  }
  if (storage.empty()) storage.resize(1);
  for_each_panel<S, 4>(L.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    S* panel = aligned_room(storage[0], T.cols * Width);
    fill_panel<S>(R.columns(columns), T.cols, true, panel, Width, Width);
    const int parts = parts_for(T.size() * Width);
    for_each_part(parts, [&](int part) {
      sample_rows<S, Width>(T, T.band(part, parts), L.columns(columns), panel,
                            columns.begin == 0 ? base : out, sign, out);
    });
  });
}
BLWS_DETAIL_PRECOMPILED(sampled_product)

/// A point L R* and a direction from it.
template <ScalarType S>
struct FactorLine {
  In<S> L;
  In<S> R;
  In<S> dL;
  In<S> dR;
};

/// Each row of the panel holds one of R, then one of dR.
template <ScalarType S, int Width>
[[gnu::flatten]] void sample_line_rows(const Pattern& T, Range band, In<S> L, In<S> dL,
                                       const S* panel, bool first, S* linear, S* quadratic) {
  using Row = Lanes<S, Width>;
  constexpr int both = 2 * Width;
  for (Index i = band.begin; i < band.end(); ++i) {
    std::array<S, both> row;
    read_row<S>(L, i, false, row.data(), Width);
    read_row<S>(dL, i, false, row.data() + Width, Width);
    const Row l(row.data());
    const Row dl(row.data() + Width);
    const PanelRows<const S, both> right(panel, T, i);
    const auto first_order = [&](Index k) {
      const S* pair = right[k];
      return dl.times(Row(pair)) += l.times(Row(pair + Width));
    };
    const auto second_order = [&, indices = T.columns](Index k) {
      return dl.times(Row(panel + Index{indices[k]} * both + Width));
    };
    // The second sweep over a piece finds its rows in the first cache.
    for (Index k = T.starts[i], end = T.starts[i + 1]; k < end; k += 32) {
      const Range piece{k, std::min<Index>(32, end - k)};
      add_sums(piece, first_order, first ? nullptr : linear, linear);
      add_sums(piece, second_order, first ? nullptr : quadratic, quadratic);
    }
  }
}

/// The entries of dL R* + L dR* and of dL dR* on the pattern, in one pass.
template <ScalarType S>
void sampled_line(const Pattern& T, const FactorLine<S>& line, S* linear, S* quadratic,
                  PanelStorage<S>& storage) {
  if (storage.empty()) storage.resize(1);
  for_each_panel<S, 2>(line.L.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    constexpr int both = 2 * Width;
    S* panel = aligned_room(storage[0], T.cols * both);
    fill_panel<S>(line.R.columns(columns), T.cols, true, panel, Width, both);
    fill_panel<S>(line.dR.columns(columns), T.cols, true, panel + Width, Width, both);
    const int parts = parts_for(T.size() * both);
    for_each_part(parts, [&](int part) {
      sample_line_rows<S, Width>(T, T.band(part, parts), line.L.columns(columns),
                                 line.dL.columns(columns), panel, columns.begin == 0, linear,
                                 quadratic);
    });
  });
}
BLWS_DETAIL_PRECOMPILED(sampled_line)

}  // namespace blws::detail
