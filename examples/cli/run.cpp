#include <csignal>
#include <iostream>

#include "blas_memory.hpp"
#include "blws/kernels/threads/parallel.hpp"
#include "commands/commands.hpp"
#include "output/table_summary.hpp"
#include "team.hpp"

namespace blws::cli {
namespace {

void set_threads(Session& session) {
  const std::optional<int> threads = session.arguments().threads;
#ifdef _OPENMP
  if (threads) {
    omp_set_num_threads(*threads);
    detail::default_team().most = 0;
  }
  session.report().set("threads", detail::team_size());
#else
  if (threads > 1) session.warn("this build has no OpenMP, so it uses one thread");
  session.report().set("threads", 1);
#endif
}

ExitCode run_command(const Arguments& arguments) {
  if (team::is_distributed() && arguments.svd == "full") {
    detail::reject(
        "--svd full needs the whole matrix in one process; use blws, or another backend");
  }
  if (team::is_distributed() && arguments.command == "video")
    detail::reject("blws-mpi has no video command; use blws");
  if (team::is_distributed() && arguments.recommend)
    detail::reject("blws-mpi has no --recommend; use blws");
  if (team::is_distributed() && !arguments.model.empty())
    detail::reject("blws-mpi has no --model; use blws");
  Session session(arguments);
  set_threads(session);
  team::together([] { reserve_blas_memory(detail::available_threads()); });
  if (arguments.command == "video" || !arguments.model.empty()) {
    arguments.model.empty() ? run_video(session) : run_new_rows(session);
    return session.exit_code();
  }
  bool is_saved_model = false;
  team::together([&] {
    std::error_code absent;
    is_saved_model =
        std::filesystem::exists(std::filesystem::path(arguments.input) / "model.json", absent);
  });
  if (arguments.command == "complete" && team::sum(Index{is_saved_model ? 1 : 0}) > 0) {
    run_saved_model(session);
    return exit_converged;
  }
  Input input = open_input(session);
  if (arguments.command != "complete") warn_of_marks(session, input);
  if (arguments.command == "svd") run_svd(session, input);
  if (arguments.command == "rpca")
    input.window > 0 ? run_stream(session, input) : run_rpca(session, input);
  if (arguments.command == "clean") run_clean(session, input);
  if (arguments.command == "complete") run_complete(session, input);
  return session.exit_code();
}

/// In a checkpoint of state version 3 or less, a table's codes were numbers.
ExitCode run_as_checkpointed(Arguments arguments) {
  try {
    return run_command(arguments);
  } catch (const std::invalid_argument& error) {
    if (std::string_view(error.what()).find("checkpoint belongs to other") ==
            std::string_view::npos ||
        !is_text_input(arguments) || media::is_stream(arguments.input))
      throw;
  }
  arguments.codes_as_numbers = true;
  return run_command(arguments);
}

ExitCode fail(std::string_view message) {
  if (team::speaks_for_failure())
    std::cerr << (message.starts_with("blws: ") ? "" : "blws: ") << message << '\n';
  return exit_bad_input;
}

}  // namespace

int run(int argc, const char* const* argv) {
  // A closed pipe must not lose the results, and a file size limit is an error like a full disk.
  for (const int signal : {SIGPIPE, SIGXFSZ}) static_cast<void>(std::signal(signal, SIG_IGN));
  try {
    std::string answer;
    const auto arguments =
        parse_arguments(team::is_distributed() ? "blws-mpi" : "blws", argc, argv, answer);
    if (arguments) return run_as_checkpointed(*arguments);
    if (team::is_leader()) std::cout << answer;
    return exit_converged;
  } catch (const std::bad_alloc&) {
    return fail("out of memory: " + describe(io::detail::memory_limit(team::on_this_machine())) +
                "; try --float, or a smaller problem");
  } catch (const std::exception& error) {
    return fail(error.what());
  }
}

}  // namespace blws::cli
