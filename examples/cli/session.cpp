#include "session.hpp"

#include <unistd.h>

#include <atomic>
#include <csignal>
#include <iomanip>
#include <iostream>

#include "blws/io/checkpoint_folder.hpp"

#include "team.hpp"

namespace blws::cli {
namespace {

constexpr const char* clear_line = "\r\033[K";

std::atomic<bool> signalled = false;

std::string describe_outcome(const Report& result, bool has_tolerance) {
  const std::string effort =
      detail::join(counted(result.iterations, "iteration"), " and ", rounded(result.seconds), " s",
                   has_tolerance ? detail::join(", at rank ", result.rank) : "");
  switch (result.status) {
    case Status::converged:
      return "Converged after " + effort + ".";
    case Status::cancelled:
      return "Cancelled after " + effort + ". The results are the current iterate.";
    case Status::diverged:
      return "Diverged after " + effort + ". Do not rely on the results.";
    case Status::iteration_limit:
      break;
  }
  return "Not converged after " + effort + ". Raise --max-iterations" +
         (has_tolerance ? " or --tol." : ".");
}

}  // namespace

std::string counted(Index count, const std::string& singular, const std::string& plural) {
  return detail::join(count, ' ', count == 1 ? singular : plural.empty() ? singular + 's' : plural);
}

std::string rounded(double value) {
  const bool plain = std::abs(value) >= 999.5 && std::abs(value) < 1e9;
  return plain ? std::to_string(std::llround(value)) : detail::join(std::setprecision(3), value);
}

Session::Session(Arguments arguments)
    : arguments_(std::move(arguments)),
      shows_progress_(!arguments_.quiet && team::is_leader() && isatty(STDERR_FILENO) != 0) {
  report_.set("format_version", 1);
  report_.set("command", arguments_.command);
  report_.set("input", arguments_.input);
}

void Session::say(const std::string& line) const {
  if (!arguments_.quiet && team::is_leader()) std::cout << line << '\n' << std::flush;
}

void Session::warn(const std::string& warning) {
  if (std::count(warnings_.begin(), warnings_.end(), warning) > 0) return;
  warnings_.push_back(warning);
  if (!arguments_.quiet && team::is_leader()) std::cerr << "blws: warning: " << warning << '\n';
}

void Session::lost(const std::string& result, const std::string& cause) {
  const std::string warning = result + " is left out: " + cause;
  warnings_.push_back(warning);
  if (team::is_leader()) std::cerr << "blws: warning: " << warning << '\n';
  lost_a_result_ = true;
}

// SIGUSR1 is there because mpirun passes it on, whereas it answers Ctrl-C by killing its processes
// within a second.
void Session::catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int) { signalled = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) sigaction(signal, &action, nullptr);
}

bool Session::interrupted() { return signalled; }

void Session::show_progress(const std::string& line) const {
  if (shows_progress_) std::cerr << clear_line + line;
}

Callback Session::watch() {
  catch_interrupts();
  return [this, clock = detail::Stopwatch(), shown = -1.0](const Report& now) mutable {
    if (shows_progress_ && clock.seconds() >= shown + 0.1) {
      shown = clock.seconds();
      show_progress(detail::join("iteration ", now.iterations, "  rank ", now.rank, "  residual ",
                                 rounded(std::max(now.primal_residual, now.dual_residual)), "  ",
                                 std::round(10 * shown) / 10, " s"));
    }
    return interrupted() ? Control::cancel : Control::proceed;
  };
}

CheckpointStore* Session::checkpoints() {
  if (arguments_.checkpoint.empty()) return nullptr;
  bool found = false;
  team::together([&] {
    checkpoints_ = std::make_unique<io::CheckpointFolder>(
        arguments_.checkpoint, arguments_.checkpoint_every, team::rank());
    found = !checkpoints_->saved().empty();
  });
  const bool resumes = team::sum(Index{found ? 1 : 0}) == team::size();
  report_.set("resumed", resumes);
  if (resumes) say("Resuming from the checkpoint in " + arguments_.checkpoint + ".");
  return checkpoints_.get();
}

void Session::record(const Report& result) {
  show_progress("");
  report_.set("status", std::string(to_string(result.status)));
  report_.set("iterations", result.iterations);
  report_.set("rank", result.rank);
  if (arguments_.command != "clean") report_.set("objective", result.objective);
  report_.set("seconds", result.seconds);
  report_.set("primal_residual", result.primal_residual);
  report_.set("dual_residual", result.dual_residual);
  report_.set("products", result.products);
  report_.set("svd", arguments_.svd);
  report_.set("step", arguments_.step);
  report_.set("precision", arguments_.single_precision ? "single" : "double");
  report_.set("processes", team::size());
  exit_code_ = result.converged() ? exit_converged : exit_not_converged;
}

void Session::solved(const Report& result) {
  record(result);
  say(describe_outcome(result, arguments_.command != "clean"));
  if (!result.duality_gap) return;
  report_.set("duality_gap", *result.duality_gap);
  say("The objective, " + rounded(result.objective) + ", is at most " +
      rounded(*result.duality_gap) + " above the optimum.");
}

void Session::ended(const std::string& status) {
  show_progress("");
  report_.set("status", status);
  exit_code_ = status == "finished" ? exit_converged : exit_not_converged;
}

std::string Session::report_json() {
  report_.set("warnings", warnings_);
  return report_.json();
}

}  // namespace blws::cli
