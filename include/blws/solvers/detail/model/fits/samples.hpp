#pragma once

#include <span>

#include "blws/kernels/arrays/large_pages.hpp"
#include "blws/solvers/detail/model/data/frame.hpp"

namespace blws::detail {

/// A table as samples of its shorter side, in standard values: the rows of a tall table, and the
/// columns of a wide one. Every process holds all of a wide table, whose few rows are not worth
/// sharing out.
template <ScalarType S>
class Samples {
  using W = Wide<S>;

 public:
  Samples(const Observations<S>& seen, const Frame<S>& frame, const Reduction& rows)
      : wide(rows.total_rows(seen.rows()) < seen.cols()), processes(wide ? Reduction() : rows) {
    const Index n = wide ? rows.total_rows(seen.rows()) : seen.cols();
    resize_large(values, n, wide ? seen.cols() : seen.rows());
    set_zero<W>(values);
    Matrix<double> known = zeros<double>(n, wide ? count() : 0);
    seen.for_each([&](Index i, Index j, S value) {
      const Index cell = wide ? rows.first_row() + i + j * n : j + i * n;
      values.data()[cell] = frame.standard(j, value);
      if (wide) known.data()[cell] = 1;
    });
    if (wide) {
      rows.sum(values.data(), values.size());
      rows.sum(known.data(), known.size());
    }
    const auto add_gap = [&](Index v) { gaps_.push_back(static_cast<std::int32_t>(v)); };
    for (Index s = 0; s < count(); ++s) {
      if (!wide) for_each_gap(seen, s, add_gap);
      for (Index v = 0; v < n && wide; ++v) {
        if (known(v, s) == 0) add_gap(v);
      }
      starts_.push_back(std::ssize(gaps_));
    }
  }

  [[nodiscard]] Index variables() const { return values.rows(); }
  [[nodiscard]] Index count() const { return values.cols(); }

  /// The variables that a sample lacks.
  [[nodiscard]] std::span<const std::int32_t> gaps(Index s) const {
    return {gaps_.data() + starts_[s], gaps_.data() + starts_[s + 1]};
  }
  /// How many gaps come before those of a sample.
  [[nodiscard]] Index gaps_before(Index s) const { return starts_[s]; }

  /// About this share of the samples, by falling number of gaps so that a batch of them is even.
  [[nodiscard]] std::vector<Index> drawn(double share) const {
    std::vector<std::vector<Index>> by_gaps(variables() + 1);
    for (Index s = 0; s < count(); ++s) {
      if (share >= 1 || lot_of(Random(), processes.first_row() + s, -2) < share)
        by_gaps[variables() - std::ssize(gaps(s))].push_back(s);
    }
    std::vector<Index> order;
    for (const std::vector<Index>& alike : by_gaps)
      order.insert(order.end(), alike.begin(), alike.end());
    return order;
  }

  bool wide;
  Reduction processes;  ///< Over which the samples are spread.
  Matrix<W> values;     ///< A column for each sample. Its gaps hold 0 until they are filled.

 private:
  std::vector<Index> starts_{0};
  std::vector<std::int32_t> gaps_;
};

}  // namespace blws::detail
