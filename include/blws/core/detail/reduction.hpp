#pragma once

#include <exception>

#include "blws/core/detail/function_ref.hpp"
#include "blws/core/types.hpp"

namespace blws::detail {

/// The collective operations of a group of processes. Every process gets the same bits.
class ProcessGroup {
 public:
  virtual ~ProcessGroup() = default;
  [[nodiscard]] virtual int rank() const = 0;
  [[nodiscard]] virtual int size() const = 0;
  /// Overwrites the bytes with those of process 0.
  virtual void broadcast(void* bytes, Index count) const = 0;
  /// Gives all processes the piece of the items that `split` deals to each.
  virtual void gather(void* items, int item_bytes, int count) const = 0;
  virtual void sum(double* values, Index count) const = 0;
  virtual void sum(float* values, Index count) const = 0;
  virtual void max(double* values, Index count) const = 0;
  /// Throws the first failure among the processes, if there is one, in all of them.
  virtual void share_failure(const std::exception_ptr& failure) const = 0;
};

struct Range {
  Index begin = 0;
  Index size = 0;

  [[nodiscard]] Index end() const { return begin + size; }
};

/// Piece `part` of [0, total) cut into `parts` nearly equal pieces.
inline Range split(Index total, Index part, Index parts) {
  const Index begin = total * part / parts;
  return {begin, total * (part + 1) / parts - begin};
}

/// Says how the rows of a matrix are spread, and sums over them. The default holds all rows here.
/// It is chosen at run time, so the serial and the distributed solver are one instantiation.
class Reduction {
 public:
  Reduction() = default;
  Reduction(const ProcessGroup& group, Index first_row, Index total_rows)
      : group_(&group), first_row_(first_row), total_rows_(total_rows) {}

  [[nodiscard]] bool distributed() const { return group_ != nullptr; }
  [[nodiscard]] Index first_row() const { return first_row_; }
  [[nodiscard]] Index total_rows(Index local) const { return banded() ? total_rows_ : local; }

  /// The policy for a matrix that every process holds whole, such as V.
  [[nodiscard]] Reduction replicated() const {
    return distributed() ? Reduction(*group_, 0, -1) : Reduction();
  }

  /// The policy for other bands in the same processes.
  [[nodiscard]] Reduction with_bands(Index first_row, Index total_rows) const {
    return distributed() ? Reduction(*group_, first_row, total_rows) : Reduction();
  }

  /// The local rows that this process adds to a sum. Replicated rows are shared out.
  [[nodiscard]] Range share(Index local) const {
    if (!distributed() || banded()) return {0, local};
    return split(local, group_->rank(), group_->size());
  }

  /// Fills a matrix with fill(columns). If it is replicated, each process fills a share and gets
  /// the rest from the others.
  template <ScalarType S, std::invocable<Range> Fill>
  void fill_columns(Matrix<S>& whole, const Fill& fill) const {
    const Index column_bytes = whole.rows() * static_cast<Index>(sizeof(S));
    if (!distributed() || banded() || column_bytes > std::numeric_limits<int>::max()) {
      return fill(Range{0, whole.cols()});
    }
    fill(share(whole.cols()));
    group_->gather(whole.data(), static_cast<int>(column_bytes), static_cast<int>(whole.cols()));
  }

  /// Gives every process the first one's values: processors may round differently, and an
  /// eigenvector's sign can turn on the last bit.
  template <ScalarType S>
  void agree(S* values, Index count) const {
    if (distributed()) group_->broadcast(values, count * static_cast<Index>(sizeof(S)));
  }

  template <ScalarType S>
  void sum(S* values, Index count) const {
    if (!distributed() || count == 0) return;
    // The standard lays a complex number out as an array of two reals.
    group_->sum(reinterpret_cast<Real<S>*>(values), is_complex<S> ? 2 * count : count);
  }

  [[nodiscard]] double sum(double value) const {
    sum(&value, 1);
    return value;
  }

  void max(double* values, Index count) const {
    if (distributed() && count > 0) group_->max(values, count);
  }

  [[nodiscard]] double max(double value) const {
    max(&value, 1);
    return value;
  }

  [[nodiscard]] bool any(bool condition) const { return max(condition ? 1 : 0) > 0; }

  /// Runs local work that may throw, so that all processes throw or none does.
  void together(FunctionRef<void()> work) const {
    if (!distributed()) return work();
    std::exception_ptr failure;
    try {
      work();
    } catch (...) {
      failure = std::current_exception();
    }
    group_->share_failure(failure);
  }

 private:
  [[nodiscard]] bool banded() const { return distributed() && total_rows_ >= 0; }

  const ProcessGroup* group_ = nullptr;
  Index first_row_ = 0;
  Index total_rows_ = 0;
};

}  // namespace blws::detail
