#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

#include "blws/core/types.hpp"
#include "blws/kernels/panel.hpp"
#include "blws/kernels/parallel.hpp"

namespace blws::detail {

/// A view of a pattern in compressed rows.
struct Pattern {
  Index rows = 0;
  Index cols = 0;
  const Index* starts = nullptr;
  const std::int32_t* columns = nullptr;

  [[nodiscard]] Index size() const { return starts[rows]; }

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

/// The rows of a panel that a pattern's entries point to.
template <class T, int Width>
requires ScalarType<std::remove_const_t<T>>
struct PanelRows {
  T* panel;
  const std::int32_t* columns;
  Index entries;

  /// The row for entry k. The hardware cannot foresee the later ones, so they are asked for here.
  EIGEN_ALWAYS_INLINE T* operator[](Index k) const {
#ifdef __GNUC__
    constexpr Index ahead = 16;
    constexpr int line = cache_line / sizeof(T);
    if constexpr (Width > 1) {
      const T* later = panel + Index{columns[k + ahead < entries ? k + ahead : k]} * Width;
      __builtin_prefetch(later);
      if constexpr (Width > line) __builtin_prefetch(later + line);
      if constexpr (Width > 2 * line) __builtin_prefetch(later + 2 * line);
      if constexpr (Width > 3 * line) __builtin_prefetch(later + 3 * line);
    }
#endif
    return panel + Index{columns[k]} * Width;
  }
};

template <ScalarType S, int Width>
void gather_rows(const Pattern& T, Range band, const S* values, bool conjugate, const S* panel,
                 const Columns<S>& out) {
  using Row = Lanes<S, Width>;
  const PanelRows<const S, Width> in{panel, T.columns, T.size()};
  for (Index i = band.begin; i < band.end(); ++i) {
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
    even.add(1, odd);
    std::array<S, Width> sums;
    even.store(sums.data());
    for (Index c = 0; c < std::min<Index>(out.count, Width); ++c) out(i, c) = sums[c];
  }
}

/// Y = T X for the matrix T with the given pattern and (conjugated) values.
template <ScalarType S>
void gather_product(const Pattern& T, const S* values, bool conjugate, const ConstBlock<S>& X,
                    Block<S> Y, PanelStorage<S>& storage) {
  if (storage.empty()) storage.resize(1);
  for_each_panel<S, 4>(X.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    const S* in = columns_of<S>(X, columns).data;
    if (Width > 1) {
      S* panel = aligned_room(storage[0], T.cols * Width);
      fill_panel(columns_of<S>(X, columns), T.cols, false, panel, Width, Width);
      in = panel;
    }
    const int parts = parts_for(T.size() * Width);
    for_each_part(parts, [&](int part) {
      gather_rows<S, Width>(T, T.band(part, parts), values, conjugate, in,
                            columns_of<S>(Y, columns));
    });
  });
}

template <ScalarType S, int Width>
void scatter_rows(const Pattern& T, Range band, const S* values, bool conjugate,
                  const Columns<const S>& in, S* panel) {
  using Row = Lanes<S, Width>;
  std::fill_n(panel, T.cols * Width, S(0));
  const PanelRows<S, Width> sums{panel, T.columns, T.size()};
  for (Index i = band.begin; i < band.end(); ++i) {
    std::array<S, Width> row;
    read_row(in, i, false, row.data(), Width);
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
void scatter_product(const Pattern& T, const S* values, bool conjugate, const ConstBlock<S>& X,
                     Block<S> Y, PanelStorage<S>& storage) {
  for_each_panel<S, 4>(X.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    // A thread must have more entries to add than panel rows to clear.
    const int parts = static_cast<int>(
        std::min<Index>(parts_for(T.size() * Width), T.size() / std::max<Index>(T.cols, 1) + 1));
    if (std::ssize(storage) < parts) storage.resize(parts);
    std::vector<S*> panels(parts);
    for (int part = 0; part < parts; ++part)
      panels[part] = aligned_room(storage[part], T.cols * Width);
    for_each_part(parts, [&](int part) {
      scatter_rows<S, Width>(T, T.band(part, parts), values, conjugate, columns_of<S>(X, columns),
                             panels[part]);
    });
    const Columns<S> out = columns_of<S>(Y, columns);
    for_each_range(T.cols, Index{Width} * parts, [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j) {
        Lanes<S, Width> total;
        for (const S* panel : panels) total.add(1, Lanes<S, Width>(panel + j * Width));
        std::array<S, Width> sums;
        total.store(sums.data());
        for (Index c = 0; c < std::min<Index>(out.count, Width); ++c) out(j, c) = sums[c];
      }
    });
  });
}

template <ScalarType S, int Width>
void sample_rows(const Pattern& T, Range band, const Columns<const S>& left, const S* panel,
                 const S* base, Real<S> sign, S* out) {
  using Row = Lanes<S, Width>;
  const PanelRows<const S, Width> right{panel, T.columns, T.size()};
  for (Index i = band.begin; i < band.end(); ++i) {
    std::array<S, Width> row;
    read_row(left, i, false, row.data(), Width);
    Row x;
    x.add(sign, Row(row.data()));
    for (Index k = T.starts[i], end = T.starts[i + 1]; k < end; ++k) {
      const S entry = x.dot(Row(right[k]));
      out[k] = base == nullptr ? entry : base[k] + entry;
    }
  }
}

/// out = base + sign * (the entries of L R* on the pattern). A null base counts as zero.
template <ScalarType S>
void sampled_product(const Pattern& T, const ConstBlock<S>& L, const ConstBlock<S>& R,
                     const S* base, Real<S> sign, S* out, PanelStorage<S>& storage) {
  if (L.cols() == 0) {
    for (Index k = 0; k < T.size(); ++k) out[k] = base == nullptr ? S(0) : base[k];
  }
  if (storage.empty()) storage.resize(1);
  for_each_panel<S, 4>(L.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    S* panel = aligned_room(storage[0], T.cols * Width);
    fill_panel(columns_of<S>(R, columns), T.cols, true, panel, Width, Width);
    const int parts = parts_for(T.size() * Width);
    for_each_part(parts, [&](int part) {
      sample_rows<S, Width>(T, T.band(part, parts), columns_of<S>(L, columns), panel,
                            columns.begin == 0 ? base : out, sign, out);
    });
  });
}

/// A point L R* and a direction from it.
template <ScalarType S>
struct FactorLine {
  ConstBlock<S> L;
  ConstBlock<S> R;
  ConstBlock<S> dL;
  ConstBlock<S> dR;
};

/// The entries of dL R* + L dR* and of dL dR* on the pattern, in one pass.
template <ScalarType S>
void sampled_line(const Pattern& T, const FactorLine<S>& line, S* linear, S* quadratic,
                  PanelStorage<S>& storage) {
  if (storage.empty()) storage.resize(1);
  for_each_panel<S, 2>(line.L.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    using Row = Lanes<S, Width>;
    constexpr int both = 2 * Width;
    S* panel = aligned_room(storage[0], T.cols * both);
    fill_panel(columns_of<S>(line.R, columns), T.cols, true, panel, Width, both);
    fill_panel(columns_of<S>(line.dR, columns), T.cols, true, panel + Width, Width, both);
    const int parts = parts_for(T.size() * both);
    for_each_part(parts, [&, linear, quadratic, first = columns.begin == 0](int part) {
      const PanelRows<const S, both> right{panel, T.columns, T.size()};
      const Range band = T.band(part, parts);
      for (Index i = band.begin; i < band.end(); ++i) {
        std::array<S, both> row;
        read_row(columns_of<S>(line.L, columns), i, false, row.data(), Width);
        read_row(columns_of<S>(line.dL, columns), i, false, row.data() + Width, Width);
        const Row l(row.data());
        const Row dl(row.data() + Width);
        for (Index k = T.starts[i], end = T.starts[i + 1]; k < end; ++k) {
          const S* pair = right[k];
          const Row dr(pair + Width);
          const S a = dl.dot(Row(pair), l, dr);
          const S b = dl.dot(dr);
          linear[k] = first ? a : linear[k] + a;
          quadratic[k] = first ? b : quadratic[k] + b;
        }
      }
    });
  });
}

}  // namespace blws::detail
