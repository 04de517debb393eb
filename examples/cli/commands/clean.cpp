#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/new_rows.hpp"
#include "output/cleaning.hpp"

namespace blws::cli {
namespace {

CleanOptions clean_options(Session& session, const Input& input) {
  const Arguments& arguments = session.arguments();
  CleanOptions options = arguments.clean;
  options.max_iterations = arguments.max_iterations.value_or(options.max_iterations);
  options.seed = arguments.seed;
  options.callback = session.watch();
  if (input.frame_shape && !options.model) options.model = CleanModel::factors;
  return options;
}

template <ScalarType S>
void clean_command(Session& session, const Input& input) {
  // The row model's factors are as large as the table.
  const std::optional<CleanModel> model = session.arguments().clean.model;
  const bool by_cells =
      model ? model != CleanModel::factors : input.info.cols < detail::narrow_table;
  require_dense_memory(input, by_cells ? 6 : 3.5, sizeof(S));
  Matrix<S> D = load_dense<S>(session, input);
  OutputFolder output(session, clean_names(session.arguments(), input));
  std::optional<Footage> footage;
  if (input.frame_shape) footage.emplace(session, output, input);
  const Cleaning<S> fit = Solve<S>::clean(D, input.categories.codes, clean_options(session, input),
                                          session.arguments());
  session.solved(fit.report);

  save_cleaning(session, output, input, std::move(D), fit,
                {fit.reference, reference_info(session.arguments(), input)},
                footage ? &*footage : nullptr);
}

}  // namespace

void run_clean(Session& session, const Input& input) {
  with_scalar_type(session, input,
                   [&](auto zero) { clean_command<decltype(zero)>(session, input); });
}

}  // namespace blws::cli
