#include "commands/commands.hpp"
#include "commands/solve.hpp"
#include "input/load.hpp"
#include "output/output_folder.hpp"

namespace blws::cli {
namespace {

template <ScalarType S>
void svd_command(Session& session, const Input& input) {
  const Arguments& arguments = session.arguments();
  const Index most = std::min(input.info.rows, input.info.cols);
  if (arguments.rank > most) {
    input.source.fail("is ", input.info.rows, " x ", input.info.cols, ", so --rank must be in [0, ",
                      most, "], not ", arguments.rank);
  }
  require_factor_memory(input, 2 * static_cast<double>(arguments.rank) + 4, sizeof(S));
  if (!input.info.is_sparse || arguments.svd == "full")
    require_dense_memory(input, arguments.svd == "full" ? 3 : 1, sizeof(S));

  const auto solve_and_save = [&](const auto& A) {
    OutputFolder output(session, result_names());
    PartialSvdOptions options{
        .tolerance = arguments.tol, .seed = arguments.seed, .callback = session.watch()};
    options.max_iterations = arguments.max_iterations.value_or(options.max_iterations);
    const PartialSvd<S> svd = Solve<S>::svd(A, options, arguments);
    session.solved(svd.report);
    std::string values;
    for (Index k = 0; k < std::min<Index>(svd.rank(), 10); ++k)
      values += detail::join(' ', svd.s[k]);
    if (svd.rank() > 0)
      session.say("The largest singular values:" + values + (svd.rank() > 10 ? " ..." : ""));
    output.add_factors<S>(svd, input.info.rows);
    output.commit();
  };
  if (input.info.is_sparse) {
    solve_and_save(load_sparse<S>(session, input));
  } else {
    solve_and_save(load_dense<S>(session, input));
  }
}

}  // namespace

void run_svd(Session& session, const Input& input) {
  with_scalar_type(session, input, [&](auto zero) { svd_command<decltype(zero)>(session, input); });
}

}  // namespace blws::cli
