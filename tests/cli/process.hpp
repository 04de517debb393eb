#pragma once

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <functional>
#include <thread>
#include <vector>

#include "io/scratch.hpp"
#include "support/catch.hpp"

extern char** environ;  // NOLINT(readability-redundant-declaration): only glibc declares it.

using Words = std::vector<std::string>;

inline Words operator+(Words front, const Words& back) {
  front.insert(front.end(), back.begin(), back.end());
  return front;
}

struct Outcome {
  /// 128 plus the signal, if one ended the program.
  int code = 0;
  std::string out;
  std::string errors;
};

/// Fails the test if the condition is not met within two minutes.
inline void wait_until(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) FAIL("timed out");
    std::this_thread::sleep_for(std::chrono::milliseconds(1));
  }
}

/// A running program whose output goes to files, or its errors to `terminal`.
class Process {
 public:
  explicit Process(Words words, const std::string& terminal = "") {
    std::vector<char*> pointers(words.size() + 1, nullptr);
    for (std::size_t k = 0; k < words.size(); ++k) pointers[k] = words[k].data();
    const std::string out = streams_ / "out";
    const std::string errors = terminal.empty() ? (streams_ / "errors").string() : terminal;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, out.c_str(), O_WRONLY | O_CREAT,
                                     0600);
    posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, errors.c_str(),
                                     O_WRONLY | O_CREAT | O_NOCTTY, 0600);
    const int error = posix_spawnp(&id_, pointers[0], &actions, nullptr, pointers.data(), environ);
    posix_spawn_file_actions_destroy(&actions);
    INFO("starting " << words[0]);
    REQUIRE(error == 0);
  }
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process() {
    if (id_ == 0) return;
    kill(id_, SIGTERM);  // mpirun then ends its processes too.
    waitpid(id_, nullptr, 0);
  }

  [[nodiscard]] pid_t id() const { return id_; }

  Outcome wait() {
    int status = 0;
    wait_until([&] { return waitpid(id_, &status, WNOHANG) != 0; });
    id_ = 0;
    return {WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status),
            contents(streams_ / "out"), contents(streams_ / "errors")};
  }

 private:
  Scratch streams_;
  pid_t id_ = 0;
};
