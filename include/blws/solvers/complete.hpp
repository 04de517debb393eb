#pragma once

#include <utility>
#include <vector>

#include "blws/solvers/detail/model/select/complete.hpp"
#include "blws/solvers/detail/model/select/path.hpp"

namespace blws {

/// Fills in a matrix from some of its entries. With no options, held-out entries choose the model:
/// its scales, offsets, penalty and refinement. It is then fitted to all.
template <ScalarType S, SvdBackendFor<S> Backend>
Completion<S> complete(const Observations<S>& seen, const CompletionOptions& options,
                       Backend&& backend) {
  return detail::complete<S>(seen, {}, {}, options, detail::BackendRef<S>(backend), nullptr);
}

/// The same with the default backend.
template <ScalarType S>
Completion<S> complete(const Observations<S>& seen, const CompletionOptions& options = {}) {
  return complete(seen, options, AutoSvd<S>({.seed = options.seed}));
}

/// A table of numbers and categories. These inform the numbers, and the result has them with their
/// gaps filled by the likeliest level. A column with more than 40 levels holds names, such as those
/// of subjects: it may group the rows, and is not filled. Only the 64 commonest levels beyond each
/// category's first take part.
template <ScalarType S, std::same_as<Categories> C, SvdBackendFor<S> Backend>
Completion<S> complete(const Observations<S>& seen, const C& categories,
                       const CompletionOptions& options, Backend&& backend) {
  return detail::complete<S>(seen, categories, {}, options, detail::BackendRef<S>(backend),
                             nullptr);
}

/// The same with the default backend.
template <ScalarType S, std::same_as<Categories> C>
Completion<S> complete(const Observations<S>& seen, const C& categories,
                       const CompletionOptions& options = {}) {
  return complete(seen, categories, options, AutoSvd<S>({.seed = options.seed}));
}

/// Fits changed data, which may have gained rows and columns at the end, starting from an earlier
/// result. Its model, lambda, centring, column scaling, clipping and TableParts stay as far as the
/// options allow. If they leave its lambda no meaning, held-out entries choose again.
template <ScalarType S, SvdBackendFor<S> Backend = AutoSvd<S>>
Completion<S> refit(const Completion<S>& previous, const Observations<S>& seen,
                    const CompletionOptions& options = {}, Backend&& backend = {}) {
  return detail::complete<S>(seen, {}, {}, options, detail::BackendRef<S>(backend), &previous);
}

/// The same for a table with categories.
template <ScalarType S, std::same_as<Categories> C, SvdBackendFor<S> Backend = AutoSvd<S>>
Completion<S> refit(const Completion<S>& previous, const Observations<S>& seen, const C& categories,
                    const CompletionOptions& options = {}, Backend&& backend = {}) {
  return detail::complete<S>(seen, categories, {}, options, detail::BackendRef<S>(backend),
                             &previous);
}

/// One fit for each lambda, each started from the one before; decreasing values are fastest.
/// The reports count from the start of the path.
template <ScalarType S, SvdBackendFor<S> Backend = AutoSvd<S>>
std::vector<Completion<S>> complete_path(const Observations<S>& seen,
                                         const std::vector<double>& lambdas,
                                         const CompletionOptions& options = {},
                                         Backend&& backend = {}) {
  return detail::complete_path<S>(seen, lambdas, options, detail::BackendRef<S>(backend));
}

/// The smallest lambda at which the low-rank term is zero, under the options' centring and scaling.
template <ScalarType S>
double max_lambda(const Observations<S>& seen, const CompletionOptions& options = {}) {
  return detail::max_lambda<S>(seen, options);
}

/// A completion method with the SVD as a policy.
template <CompletionMethod Method, SvdBackend Backend>
class CompletionSolver {
 public:
  using Scalar = typename Backend::Scalar;  ///< The number type.

  /// Throws if an option is out of its range, or names another method.
  explicit CompletionSolver(CompletionOptions options = {}, Backend backend = {})
      : options_(std::move(options)), backend_(std::move(backend)) {
    if (options_.method != CompletionMethod::automatic && options_.method != Method) {
      detail::reject("options.method names another method than this solver's");
    }
    options_.method = Method;
    detail::validate(options_);
  }

  /// As complete(). The backend keeps its warm start from one solve to the next.
  Completion<Scalar> solve(const Observations<Scalar>& seen) {
    return complete(seen, options_, backend_);
  }

  /// The SVD backend, with its warm start.
  Backend& backend() { return backend_; }

 private:
  CompletionOptions options_;
  Backend backend_;
};

/// Completion by CompletionMethod::svt.
template <SvdBackend Backend>
using CompletionSvt = CompletionSolver<CompletionMethod::svt, Backend>;

/// Completion by CompletionMethod::adm.
template <SvdBackend Backend>
using CompletionAdm = CompletionSolver<CompletionMethod::adm, Backend>;

/// Completion by CompletionMethod::apg.
template <SvdBackend Backend>
using CompletionApg = CompletionSolver<CompletionMethod::apg, Backend>;

}  // namespace blws
