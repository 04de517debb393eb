#pragma once

#include "blws/solvers/detail/model/candidates/trials.hpp"
#include "blws/solvers/detail/model/predict/row_posterior.hpp"

namespace blws::detail {

/// A model that held-out entries may choose. An object holds the position of its search in one
/// frame. `planned` is a model with its settings, and with factors to start from if it has any.
template <class C, class S>
concept Candidate = std::default_initializable<C> &&
    requires(C candidate, Trials<S>& trials, Archive& archive, CompletionRun<S>& run,
             const Observations<S>& seen, const Frame<S>& frame, const CompletionOptions& options,
             const Completion<S>& fit, Completion<S>& planned) {
  { C::kind } -> std::convertible_to<ModelKind>;
  // Whether the options permit it on data of this shape, and whether they ask for it.
  { C::allowed(options, seen.rows(), seen.cols()) } -> std::same_as<bool>;
  { C::named_by(options) } -> std::same_as<bool>;
  // Whether it is worth trying after the trials so far, and its own trials.
  { C::applies(trials) } -> std::same_as<bool>;
  candidate.search(trials);
  candidate.fields(archive);
  // Its settings from the options, or else from an earlier fit of its kind unless that is null.
  C::take_settings(options, &fit, planned);
  { C::fit(run, seen, frame, planned) } -> std::same_as<Completion<S>>;
  // What it expects of a new row.
  { C::row_model(fit) } -> std::same_as<RowModel<Wide<S>>>;
  // Calls visit(name, field) for the fields of a fit that are its own.
  C::stored_fields(planned, [](const char*, auto&) {});
};

/// What a candidate need not say.
template <ScalarType S>
struct CandidateDefaults {
  static bool allowed(const CompletionOptions& /*options*/, Index /*rows*/, Index /*cols*/) {
    return true;
  }
  static bool named_by(const CompletionOptions& /*options*/) { return false; }
  static bool applies(const Trials<S>& trials) { return !trials.solved(); }
  void fields(Archive& /*archive*/) {}
  static void take_settings(const CompletionOptions& /*options*/, const Completion<S>* /*earlier*/,
                            Completion<S>& /*planned*/) {}
  static RowModel<Wide<S>> row_model(const Completion<S>& fit) {
    return ridge_row_model(fit, false);
  }
  static void stored_fields(Completion<S>& /*fit*/,
                            const std::invocable<const char*, double&> auto& /*visit*/) {}
};

}  // namespace blws::detail
