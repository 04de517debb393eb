#pragma once

#include <algorithm>
#include <cstdint>
#include <memory>
#include <type_traits>
#include <vector>

#include "blws/core/types.hpp"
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
      return k == parts ? rows : std::lower_bound(starts, starts + rows, size() * k / parts) - starts;
    };
    return {edge(part), edge(part + 1) - edge(part)};
  }
};

/// A few columns of a block, stored by rows padded to Width, so that a row is a few registers.
template <ScalarType S, int Width>
class Panel {
 public:
  using Row = Eigen::Array<S, Width, 1>;

  Panel(std::vector<S>& storage, Index rows) {
    constexpr std::size_t cache_line = 64;
    const std::size_t needed = rows * Width + cache_line;
    if (storage.size() < needed) storage.resize(needed);
    void* start = storage.data();
    std::size_t room = needed * sizeof(S);
    data_ = static_cast<S*>(std::align(cache_line, rows * Width * sizeof(S), start, room));
  }

  Eigen::Map<Row> operator[](Index row) const { return Eigen::Map<Row>(data_ + row * Width); }

  static Row read(const ConstBlock<S>& X, Index row) {
    Row values = Row::Zero();
    for (Index c = 0; c < std::min<Index>(X.cols(), Width); ++c) values[c] = X(row, c);
    return values;
  }

  static void write(const Row& values, Block<S>& Y, Index row) {
    for (Index c = 0; c < std::min<Index>(Y.cols(), Width); ++c) Y(row, c) = values[c];
  }

  void fill(const ConstBlock<S>& X) {
    for_each_range(X.rows(), Width, [&](Range r) {
      for (Index i = r.begin; i < r.end(); ++i) {
        S* row = data_ + i * Width;
        for (Index c = 0; c < Width; ++c) row[c] = c < X.cols() ? X(i, c) : S(0);
      }
    });
  }

 private:
  S* data_;
};

template <int Width>
using PanelWidth = std::integral_constant<int, Width>;

/// Cuts `count` columns into panels, and calls body(width as a constant, columns) for each.
template <ScalarType S, std::invocable<PanelWidth<1>, Range> Body>
void for_each_panel(Index count, const Body& body) {
  constexpr int unit = 32 / sizeof(S);
  for (Index first = 0; first < count;) {
    const Range columns{first, std::min<Index>(count - first, 8 * unit)};
    if (columns.size == 1) {
      body(PanelWidth<1>{}, columns);
    } else if (columns.size <= unit) {
      body(PanelWidth<unit>{}, columns);
    } else if (columns.size <= 2 * unit) {
      body(PanelWidth<2 * unit>{}, columns);
    } else if (columns.size <= 3 * unit) {
      body(PanelWidth<3 * unit>{}, columns);
    } else if (columns.size <= 4 * unit) {
      body(PanelWidth<4 * unit>{}, columns);
    } else if (columns.size <= 6 * unit) {
      body(PanelWidth<6 * unit>{}, columns);
    } else {
      body(PanelWidth<8 * unit>{}, columns);
    }
    first = columns.end();
  }
}

/// Panel storage, kept between products: one buffer for each thread.
template <ScalarType S>
using PanelStorage = std::vector<std::vector<S>>;

template <ScalarType S>
S conjugate_if(bool conjugate, S value) {
  return conjugate ? Eigen::numext::conj(value) : value;
}

/// Y = T X for the matrix T with the given pattern and (conjugated) values.
template <ScalarType S>
void gather_product(const Pattern& T, const S* values, bool conjugate, const ConstBlock<S>& X,
                    Block<S> Y, PanelStorage<S>& storage) {
  if (storage.empty()) storage.resize(1);
  for_each_panel<S>(X.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    using Rows = Panel<S, Width>;
    Rows in(storage[0], T.cols);
    in.fill(X.middleCols(columns.begin, columns.size));
    Block<S> out = Y.middleCols(columns.begin, columns.size);
    const int parts = parts_for(T.size() * Width);
    for_each_part(parts, [&, in, values, conjugate, index = T.columns](int part) {
      const Range band = T.band(part, parts);
      for (Index i = band.begin; i < band.end(); ++i) {
        // Two sums hide the latency of the additions.
        typename Rows::Row even = Rows::Row::Zero();
        typename Rows::Row odd = Rows::Row::Zero();
        Index k = T.starts[i];
        const Index end = T.starts[i + 1];
        for (; k + 1 < end; k += 2) {
          even += conjugate_if(conjugate, values[k]) * in[index[k]];
          odd += conjugate_if(conjugate, values[k + 1]) * in[index[k + 1]];
        }
        if (k < end) even += conjugate_if(conjugate, values[k]) * in[index[k]];
        Rows::write(even + odd, out, i);
      }
    });
  });
}

/// Y = transpose(T) X. Each thread scatters into a panel of its own, so T is stored only once.
template <ScalarType S>
void scatter_product(const Pattern& T, const S* values, bool conjugate, const ConstBlock<S>& X,
                     Block<S> Y, PanelStorage<S>& storage) {
  for_each_panel<S>(X.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    using Rows = Panel<S, Width>;
    const ConstBlock<S> in = X.middleCols(columns.begin, columns.size);
    // A thread must have more entries to add than panel rows to clear.
    const int parts = static_cast<int>(
        std::min<Index>(parts_for(T.size() * Width), T.size() / std::max<Index>(T.cols, 1) + 1));
    if (std::ssize(storage) < parts) storage.resize(parts);
    std::vector<Rows> sums;
    sums.reserve(parts);
    for (int part = 0; part < parts; ++part) sums.emplace_back(storage[part], T.cols);
    for_each_part(parts, [&, values, conjugate, index = T.columns](int part) {
      const Rows sum = sums[part];
      for (Index j = 0; j < T.cols; ++j) sum[j].setZero();
      const Range band = T.band(part, parts);
      for (Index i = band.begin; i < band.end(); ++i) {
        const typename Rows::Row x = Rows::read(in, i);
        for (Index k = T.starts[i], end = T.starts[i + 1]; k < end; ++k) {
          const S value = conjugate_if(conjugate, values[k]);
          sum[index[k]] += value * x;
        }
      }
    });
    Block<S> out = Y.middleCols(columns.begin, columns.size);
    for_each_range(T.cols, Index{Width} * parts, [&](Range r) {
      for (Index j = r.begin; j < r.end(); ++j) {
        typename Rows::Row total = sums[0][j];
        for (int part = 1; part < parts; ++part) total += sums[part][j];
        Rows::write(total, out, j);
      }
    });
  });
}

/// out = base + sign * (the entries of L R* on the pattern). A null base counts as zero.
template <ScalarType S>
void sampled_product(const Pattern& T, const ConstBlock<S>& L, const ConstBlock<S>& R, const S* base,
                     Real<S> sign, S* out, PanelStorage<S>& storage) {
  if (L.cols() == 0) {
    for (Index k = 0; k < T.size(); ++k) out[k] = base == nullptr ? S(0) : base[k];
  }
  if (storage.empty()) storage.resize(1);
  for_each_panel<S>(L.cols(), [&]<int Width>(PanelWidth<Width>, Range columns) {
    using Rows = Panel<S, Width>;
    Rows right(storage[0], T.cols);
    right.fill(R.middleCols(columns.begin, columns.size));
    const ConstBlock<S> left = L.middleCols(columns.begin, columns.size);
    const S* before = columns.begin == 0 ? base : out;
    const int parts = parts_for(T.size() * Width);
    for_each_part(parts, [&, right, before, out, index = T.columns](int part) {
      const Range band = T.band(part, parts);
      for (Index i = band.begin; i < band.end(); ++i) {
        const typename Rows::Row x = Rows::read(left, i) * sign;
        for (Index k = T.starts[i], end = T.starts[i + 1]; k < end; ++k) {
          const S entry = (x * right[index[k]].conjugate()).sum();
          out[k] = before == nullptr ? entry : before[k] + entry;
        }
      }
    });
  });
}

}  // namespace blws::detail
