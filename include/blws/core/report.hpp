#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string_view>

#include "blws/core/detail/reduction.hpp"
#include "blws/core/types.hpp"

namespace blws {

/// Why a solver stopped. Unless it converged, the result is its last iterate.
enum class Status {
  converged,        ///< It met its stopping test.
  iteration_limit,  ///< It reached `max_iterations`.
  diverged,         ///< Its iterates grew without bound.
  cancelled         ///< A callback stopped it.
};

/// The enumerator's name.
constexpr std::string_view to_string(Status status) {
  switch (status) {
    case Status::converged:
      return "converged";
    case Status::iteration_limit:
      return "iteration_limit";
    case Status::diverged:
      return "diverged";
    case Status::cancelled:
      return "cancelled";
  }
  return "unknown";
}

/// How a computation went. A callback gets the same record for the iterations so far.
struct Report {
  Status status = Status::iteration_limit;  ///< Why it stopped.
  Index iterations = 0;                     ///< With those of any search for a model.
  Index rank = 0;                           ///< Of the result.
  double primal_residual = 0;               ///< Relative violation of the constraint.
  double dual_residual = 0;                 ///< Relative violation of stationarity.
  double objective = 0;                     ///< The value of the function that is minimised.
  std::optional<double> duality_gap{};      ///< Bounds objective minus optimum, when asked for.
  Index products = 0;                       ///< Vectors multiplied by the operator or its adjoint.
  double seconds = 0;                       ///< By the wall clock.
  /// Set by robust_pca() if over a third of the known entries are in its sparse matrix. Noise does
  /// that, and clean() is made for it.
  bool not_sparse = false;
  /// The same if its rank is above a third of the shorter side.
  bool not_low_rank = false;

  /// Whether the status is Status::converged.
  [[nodiscard]] bool converged() const { return status == Status::converged; }
};

/// A callback's answer.
enum class Control {
  proceed,  ///< Go on.
  cancel    ///< Stop, and return the current iterate.
};

/// Called after each iteration. A cancelled solver returns its current iterate.
using Callback = std::function<Control(const Report&)>;

namespace detail {

/// Makes a callback collective: if any process has one, all take part, and a cancellation or an
/// exception in one reaches all.
inline void share_callback(Callback& callback, const Reduction& rows) {
  if (!rows.distributed() || !rows.any(callback != nullptr)) return;
  callback = [own = callback, rows](const Report& report) {
    bool cancel = false;
    rows.together([&] { cancel = own && own(report) == Control::cancel; });
    return rows.any(cancel) ? Control::cancel : Control::proceed;
  };
}

class Stopwatch {
 public:
  [[nodiscard]] double seconds() const {
    return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace detail
}  // namespace blws
