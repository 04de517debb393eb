#pragma once

#include "blws/solvers/detail/stream/window.hpp"

namespace blws {

/// Robust PCA on a window that slides along a stream of columns, such as frames or the readings of
/// a set of sensors.
///
/// After each `step` new columns the window is solved by the ADM of robust_pca(), and its middle is
/// then final. Each solve starts from the last one's background, multipliers and singular vectors.
/// A change of light or a moved camera raises the rank while the window spans it.
template <SvdBackend Backend>
class RobustPcaStream {
 public:
  using Scalar = typename Backend::Scalar;  ///< The number type.

  /// Throws if an option is out of its range.
  explicit RobustPcaStream(StreamOptions options = {}, Backend backend = {})
      : options_(std::move(options)), backend_(std::move(backend)) {
    detail::validate(options_);
  }

  /// Takes any number of columns, in which NaN is missing, and gives those that are now final.
  /// If one is refused, none is taken. If a solve throws, the later columns are not taken, and the
  /// next call gives what was finished.
  template <DenseMatrix T>
  requires std::same_as<typename T::Scalar, Scalar> StreamedColumns<Scalar> push(const T& columns) {
    return push_stored(detail::stored_columns(columns));
  }

  /// Gives all the columns that are left. More may be pushed afterwards.
  StreamedColumns<Scalar> flush() {
    if (window_.pushed > window_.solved) solve();
    hand_out(window_.pushed);
    return std::exchange(finished_, {.first = given_out_});
  }

  /// At most so many later columns are pushed before a column comes back. After the first window it
  /// is (window + step) / 2.
  [[nodiscard]] Index delay() const { return options_.window - 1; }

  /// Of all the windows so far.
  [[nodiscard]] const StreamReport& report() const { return window_.report; }
  /// The SVD backend, with its warm start.
  Backend& backend() { return backend_; }

 private:
  [[nodiscard]] Index step() const { return options_.step.value_or(options_.window / 2); }

  StreamedColumns<Scalar> push_stored(detail::In<Scalar> columns) {
    if (window_.pushed == 0) {
      detail::require_nonempty("a column", columns.rows(), 1);
      detail::resize_large(window_.data, columns.rows(), options_.window);
      window_.holes.resize(options_.window);
      window_.largest.resize(options_.window);
    }
    detail::require_shape("columns", columns.rows(), columns.cols(), window_.data.rows(),
                          columns.cols());
    detail::require_no_infinity<Scalar>("the stream", {columns, false}, window_.pushed);
    solve_if_due();
    for (Index j = 0; j < columns.cols(); ++j) {
      detail::take_column<Scalar>(window_, columns.column(j));
      due_ = window_.pushed == options_.window ||
             (window_.pushed > options_.window && window_.pushed - window_.solved >= step());
      solve_if_due();
    }
    return std::exchange(finished_, {.first = given_out_});
  }

  void solve_if_due() {
    if (!due_) return;
    solve();
    // Columns come from the middle of the window, where they have neighbours on both sides.
    hand_out(window_.pushed - (options_.window - step()) / 2);
  }

  void solve() {
    try {
      detail::solve_window<Scalar>(window_, options_, detail::BackendRef<Scalar>(backend_),
                                   [&] { backend_.reset(); });
    } catch (...) {
      window_.fit = {};  // The next solve starts cold.
      throw;
    }
    due_ = false;
  }

  void hand_out(Index end) {
    if (end <= given_out_) return;
    const detail::Uninterrupted whole;
    detail::hand_out<Scalar>(window_, end, finished_);
    given_out_ = end;
  }

  StreamOptions options_;
  Backend backend_;
  detail::Window<Scalar> window_;
  StreamedColumns<Scalar> finished_;
  Index given_out_ = 0;  ///< With those in `finished_`.
  bool due_ = false;
};

}  // namespace blws
