#pragma once

#include "blws/solvers/detail/model/trials/blend.hpp"
#include "blws/solvers/detail/model/trials/trials.hpp"

namespace blws::detail {

/// A model that fills a matrix alone, in any scalar type and on any number of processes. Its fit is
/// a Completion, which guesses by its factors and RowPosterior; the best such model wins. An object
/// holds the position of its search in one frame. `planned` is a model with its settings, and with
/// factors to start from if it has any.
template <class M, class S>
concept LinearModel = requires(M model, Trials<S>& trials, Archive& archive, CompletionRun<S>& run,
                               const Observations<S>& seen, const Frame<S>& frame,
                               const CompletionOptions& options, const Completion<S>& earlier,
                               Completion<S>& planned) {
  { M::kind } -> std::convertible_to<ModelKind>;
  // Whether the options permit it on data of this shape, and whether they ask for it.
  { M::allowed(options, seen.rows(), seen.cols()) } -> std::same_as<bool>;
  { M::named_by(options) } -> std::same_as<bool>;
  // Whether it is worth trying after the trials so far, and its own trials.
  { M::applies(trials) } -> std::same_as<bool>;
  model.search(trials);
  model.fields(archive);
  // Its settings from the options, or else from an earlier fit of its kind unless that is null.
  M::take_settings(options, &earlier, planned);
  { M::fit(run, seen, frame, planned) } -> std::same_as<Completion<S>>;
};

/// What a linear model need not say.
template <ScalarType S>
struct LinearDefaults {
  static bool allowed(const CompletionOptions& /*options*/, Index /*rows*/, Index /*cols*/) {
    return true;
  }
  static bool named_by(const CompletionOptions& /*options*/) { return false; }
  static bool applies(const Trials<S>& trials) { return !trials.solved(); }
  void fields(Archive& /*archive*/) {}
  static void take_settings(const CompletionOptions& /*options*/, const Completion<S>* /*earlier*/,
                            Completion<S>& /*planned*/) {}
};

/// A model of a real table that starts from the winner's fills, and is blended with it. Its fit is
/// one matrix of parameters, which is stored as it is.
template <class M>
concept SheetModel = requires(Blend& blend, const Sheet<>& sheet, const SheetFit& fit,
                              const Budget& budget, bool fitted) {
  { M::name } -> std::convertible_to<const char*>;
  // Its trials: calls of blend.attempt and blend.consider.
  M::search(blend);
  { M::fit(sheet, fit.setting, budget) } -> std::same_as<Matrix<double>>;
  // Whether `guess` may rely on parameters that were read from a file.
  { M::has_shape(fit) } -> std::same_as<bool>;
  // A mean and a variance for each gap. `fitted` says that the rows are those of the fit.
  { M::guess(sheet, fit, fitted) } -> std::same_as<Guesses>;
};

template <class M, class S>
concept Model = std::default_initializable<M> &&(SheetModel<M> || LinearModel<M, S>);

}  // namespace blws::detail
