#include "media/child_process.hpp"

#include <fcntl.h>
#include <spawn.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <system_error>

extern char** environ;  // NOLINT(readability-redundant-declaration): only glibc declares it.

namespace blws::media {

// Standard error goes to a file: a second pipe could fill up while the first is being read.
ChildProcess::ChildProcess(std::vector<std::string> arguments, Pipe direction, int input)
    : errors_(std::tmpfile()) {
  std::vector<char*> pointers(arguments.size() + 1, nullptr);
  for (std::size_t k = 0; k < arguments.size(); ++k) pointers[k] = arguments[k].data();
  std::array<int, 2> ends{};
  if (!errors_ || ::pipe(ends.data()) != 0) throw std::system_error(errno, std::generic_category());

  const bool reads = direction == Pipe::from_it;
  const int ours = ends[reads ? 0 : 1];
  const int its = ends[reads ? 1 : 0];
  fcntl(ours, F_SETFD, FD_CLOEXEC);  // Another child that held it would keep the pipe open.
#ifdef F_SETPIPE_SZ
  fcntl(ours, F_SETPIPE_SZ, 1 << 20);  // Room for whole frames; without it, only slower.
#endif

  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, its, reads ? STDOUT_FILENO : STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, fileno(errors_.get()), STDERR_FILENO);
  if (input >= 0) {
    posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  } else {
    posix_spawn_file_actions_addopen(&actions, reads ? STDIN_FILENO : STDOUT_FILENO, "/dev/null",
                                     O_RDWR, 0);
  }
  // It ends in good order when its pipe does. So Ctrl-C must not reach it, nor what a scheduler
  // sends to every process of a job.
  sigset_t deaf;
  sigemptyset(&deaf);
  for (const int signal : {SIGINT, SIGTERM, SIGUSR1}) sigaddset(&deaf, signal);
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setsigmask(&attributes, &deaf);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP | POSIX_SPAWN_SETSIGMASK);
  pipe_.reset(fdopen(ours, reads ? "r" : "w"));
  const int error =
      pipe_ ? posix_spawnp(&id_, pointers[0], &actions, &attributes, pointers.data(), environ)
            : ENOMEM;
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(its);
  if (error != 0) throw std::system_error(error, std::generic_category());
}

ChildProcess::~ChildProcess() {
  if (id_ == 0) return;
  kill(id_, SIGKILL);
  finish();
}

bool ChildProcess::finish() {
  pipe_.reset();
  int status = 0;
  while (waitpid(id_, &status, 0) < 0 && errno == EINTR) {
  }
  id_ = 0;
  return WIFEXITED(status) && WEXITSTATUS(status) == 0;
}

std::string ChildProcess::log() const {
  constexpr off_t most = 1 << 24;
  struct stat status {};
  fstat(fileno(errors_.get()), &status);
  std::string text(std::min(status.st_size, most), '\0');
  text.resize(std::max<ssize_t>(0, pread(fileno(errors_.get()), text.data(), text.size(), 0)));
  return text;
}

}  // namespace blws::media
