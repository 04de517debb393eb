#include "media/child_process.hpp"

#include <fcntl.h>
#include <poll.h>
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

constexpr int tenth_of_a_second = 100;  // In milliseconds.

// Standard error goes to a file: a second pipe could fill up while the first is being read.
ChildProcess::ChildProcess(std::vector<std::string> arguments, Pipe direction, int input)
    : errors_(std::tmpfile()) {
  std::vector<char*> pointers(arguments.size() + 1, nullptr);
  for (std::size_t k = 0; k < arguments.size(); ++k) pointers[k] = arguments[k].data();
  std::array<int, 2> ends{};
  std::array<int, 2> lifeline{};
  if (!errors_ || ::pipe(ends.data()) != 0 || ::pipe(lifeline.data()) != 0)
    throw std::system_error(errno, std::generic_category());
  fcntl(lifeline[1], F_SETFD, FD_CLOEXEC);
  lifeline_.reset(fdopen(lifeline[1], "w"));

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
#ifdef F_SETSIG
  // The program has this end too, and the kernel signals its owner when the other closes.
  if (error == 0 && fcntl(lifeline[0], F_SETOWN, id_) == 0 &&
      fcntl(lifeline[0], F_SETSIG, SIGKILL) == 0)
    fcntl(lifeline[0], F_SETFL, O_ASYNC);
#endif
  close(lifeline[0]);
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

bool ChildProcess::is_ready() const {
  pollfd ready{fileno(pipe()), POLLIN | POLLOUT, 0};
  return poll(&ready, 1, tenth_of_a_second) > 0;
}

bool ChildProcess::has_ended() {
  pipe_.reset();
  for (int waited = 0; waited < tenth_of_a_second; ++waited) {
    siginfo_t info{};
    if (waitid(P_PID, id_, &info, WEXITED | WNOHANG | WNOWAIT) != 0 || info.si_pid != 0)
      return true;
    poll(nullptr, 0, 1);
  }
  return false;
}

std::string ChildProcess::more_log() {
  struct stat status {};
  fstat(fileno(errors_.get()), &status);
  std::string text(std::max<off_t>(status.st_size - logged_, 0), '\0');
  text.resize(
      std::max<ssize_t>(0, pread(fileno(errors_.get()), text.data(), text.size(), logged_)));
  logged_ += std::ssize(text);
  return text;
}

}  // namespace blws::media
