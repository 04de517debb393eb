#pragma once

#include <map>

#include "blws/core/detail/table_model.hpp"
#include "blws/solvers/detail/clean/cells.hpp"
#include "blws/solvers/detail/loop/archive.hpp"
#include "blws/solvers/detail/model/table/layout.hpp"

namespace blws::detail {

/// Fewer rows say too little about what is normal.
inline constexpr Index fewest_rows = 20;

/// One process's rows in double precision: the numbers, and then the indicators of the categories.
/// NaN marks a gap.
struct TableRows {
  Index count = 0;
  Index numbers = 0;
  Index width = 0;
  std::function<void(Index, double*)> read;
  Reduction rows{};
};

inline std::vector<Indicator> indicators_for(const Categories& categories) {
  SheetLayout layout;
  choose_indicators(categories, layout);
  return layout.indicators;
}

/// Writes a row's indicators from `x` on.
inline void read_indicators(const Categories& categories, const std::vector<Indicator>& indicators,
                            Index row, double* x) {
  for (const auto [category, level] : indicators) {
    const int found = categories(row, category);
    *x++ = found < 0 ? std::nan("") : found == level ? 1 : 0;
  }
}

/// It refers to `D` and `categories`.
template <std::floating_point S>
TableRows rows_of(In<S> D, const Categories& categories, std::vector<Indicator> indicators,
                  const Reduction& rows) {
  const Index width = D.cols() + std::ssize(indicators);
  return {D.rows(), D.cols(), width,
          [D, &categories, indicators = std::move(indicators)](Index i, double* x) {
            for (Index j = 0; j < D.cols(); ++j) *x++ = D(i, j);
            read_indicators(categories, indicators, i, x);
          },
          rows};
}

/// For all processes alike: a column of `width` numbers for each of at most so many rows, spread
/// over the table. `read` is asked for this process's.
inline Matrix<double> sample_of(Index count, Index width, const Reduction& rows, Index most,
                                FunctionRef<void(Index, double*)> read) {
  const std::vector<Index> picked = spread_sample(rows.total_rows(count), most, Random());
  Matrix<double> sample = zeros<double>(width, std::ssize(picked));
  for (Index k = 0; k < sample.cols(); ++k) {
    const Index i = picked[k] - rows.first_row();
    if (i >= 0 && i < count) read(i, &sample(0, k));
  }
  rows.sum(sample.data(), sample.size());
  return sample;
}

/// The columns of a sample that `keep` names.
inline Matrix<double> only(const Matrix<double>& sample, FunctionRef<bool(Index)> keep) {
  std::vector<Index> kept;
  for (Index k = 0; k < sample.cols(); ++k) {
    if (keep(k)) kept.push_back(k);
  }
  Matrix<double> part(sample.rows(), std::ssize(kept));
  for (Index k = 0; k < part.cols() && part.rows() > 0; ++k)
    std::copy_n(in(sample).column(kept[k]), sample.rows(), &part(0, k));
  return part;
}

inline std::vector<double> values_in(const Matrix<double>& sample, Index row) {
  std::vector<double> values(sample.cols());
  for (Index k = 0; k < sample.cols(); ++k) values[k] = sample(row, k);
  return values;
}

/// Equal for rows that are equal in single precision. A double holds it exactly. Saved references
/// depend on it.
inline std::uint64_t key_of(const double* x, Index size) {
  constexpr double largest = std::numeric_limits<float>::max();
  Fingerprint key;
  for (Index j = 0; j < size; ++j) {
    key.add_numbers(std::isnan(x[j])
                        ? std::numeric_limits<float>::infinity()
                        : static_cast<float>(std::clamp(x[j], -largest, largest)) + 0.0F);
  }
  return key.value() >> 12U;
}

/// At most this share of a table's rows can be odd together. More are a second kind of row.
inline constexpr double largest_odd_share = 0.2;

/// Rows that repeat too often to be odd, such as those of a machine that is off. They are normal,
/// and say nothing of the others.
class States {
 public:
  explicit States(Matrix<double> saved) : keys(std::move(saved)) {}

  explicit States(const TableRows& table) {
    constexpr Index enough = 300;
    constexpr double fewest = 10;
    std::vector<double> x(table.width);
    const Matrix<double> sample =
        sample_of(table.count, 1, table.rows, enough, [&](Index i, double* key) {
          table.read(i, x.data());
          *key = static_cast<double>(key_of(x.data(), table.numbers));
        });
    std::map<double, double> counts;
    for (Index k = 0; k < sample.cols(); ++k) ++counts[sample(0, k)];
    const double least = std::max(fewest, largest_odd_share * static_cast<double>(sample.cols()));
    std::erase_if(counts, [&](const auto& count) { return count.second <= least; });
    keys.resize(std::ssize(counts), 1);
    std::transform(counts.begin(), counts.end(), keys.data(),
                   [](const auto& count) { return count.first; });
  }

  [[nodiscard]] bool hold(std::uint64_t key) const {
    return std::count(keys.data(), keys.data() + keys.size(), static_cast<double>(key)) > 0;
  }

  [[nodiscard]] bool hold(const TableRows& table, Index i) const {
    if (keys.size() == 0) return false;
    std::vector<double> x(table.width);
    table.read(i, x.data());
    return hold(key_of(x.data(), table.numbers));
  }

  Matrix<double> keys{};
};

}  // namespace blws::detail
