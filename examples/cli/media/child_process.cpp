#include "media/child_process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

extern char** environ;  // NOLINT(readability-redundant-declaration): only glibc declares it.

namespace blws::media {

// Standard error goes to a file: a second pipe could fill up while the first is being read.
ChildProcess::ChildProcess(std::vector<std::string> arguments) : errors_(std::tmpfile()) {
  std::vector<char*> pointers(arguments.size() + 1, nullptr);
  for (std::size_t k = 0; k < arguments.size(); ++k) pointers[k] = arguments[k].data();
  std::array<int, 2> ends{};
  if (!errors_ || pipe(ends.data()) != 0) throw std::system_error(errno, std::generic_category());

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addclose(&actions, ends[0]);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, fileno(errors_.get()), STDERR_FILENO);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  output_.reset(fdopen(ends[0], "r"));
  const int error =
      output_ ? posix_spawnp(&id_, pointers[0], &actions, nullptr, pointers.data(), environ)
              : ENOMEM;
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);
  if (error != 0) throw std::system_error(error, std::generic_category());
}

ChildProcess::~ChildProcess() {
  if (id_ == 0) return;
  kill(id_, SIGKILL);
  finish();
}

bool ChildProcess::finish() {
  output_.reset();
  int status = 0;
  while (waitpid(id_, &status, 0) < 0 && errno == EINTR) {
  }
  id_ = 0;
  return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

std::string ChildProcess::first_complaint() const {
  std::array<char, 400> line{};
  std::rewind(errors_.get());
  if (std::fgets(line.data(), line.size(), errors_.get()) == nullptr) return "";
  const std::string text = line.data();
  return text.substr(0, text.find_first_of("\r\n"));
}

}  // namespace blws::media
