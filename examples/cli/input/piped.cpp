#include "input/piped.hpp"

#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <array>
#include <thread>

#include "blws/io/detail/text/text.hpp"
#include "media/frames.hpp"

namespace blws::cli {
namespace {

/// Until either end is closed.
void pass_on(std::string bytes, int from, int to) {
  for (ssize_t count = 1; count > 0;) {
    for (std::size_t done = 0; done < bytes.size() && count > 0; done += count)
      count = write(to, &bytes[done], bytes.size() - done);
    bytes.resize(1 << 16);
    if (count > 0) count = read(from, bytes.data(), bytes.size());
    bytes.resize(std::max<ssize_t>(count, 0));
  }
  close(from);
  close(to);
}

bool is_tiff(std::string_view start) {
  using namespace std::string_view_literals;
  const std::array marks{"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv};
  return std::count(marks.begin(), marks.end(), start.substr(0, 4)) > 0;
}

}  // namespace

PipedInput::PipedInput(io::detail::Source source, std::size_t telling)
    : source_(std::move(source)), descriptor_(media::open_stream(source_)) {
  while (start_.size() < telling && read_more(start_, telling - start_.size())) {
  }
}

PipedInput::~PipedInput() { close(descriptor_); }

bool PipedInput::read_more(std::string& bytes, std::size_t most) const {
  const std::size_t before = bytes.size();
  bytes.resize(before + most);
  const ssize_t count = read(descriptor_, &bytes[before], most);
  if (count < 0) source_.fail("cannot be read: ", io::detail::last_system_error());
  bytes.resize(before + count);
  return count > 0;
}

std::string PipedInput::whole() {
  std::string bytes = start_;
  while (read_more(bytes, 1 << 16))
    source_.require_memory(2 * static_cast<double>(bytes.size()), "the text");
  return bytes;
}

void PipedInput::in_lines(const std::function<void(std::string)>& take, bool (*gives_up)()) {
  constexpr int patience = 100;  // Milliseconds.
  std::string bytes = start_;
  // Where its lines end, only the whole can tell.
  bool is_utf16 = false;
  for (bool first = true;; first = first && bytes.empty()) {
    if (gives_up()) return;
    pollfd waiting{descriptor_, POLLIN, 0};
    if (poll(&waiting, 1, patience) <= 0) continue;
    if (!read_more(bytes, 1 << 18)) break;
    source_.require_memory(2 * static_cast<double>(bytes.size()), "a line");
    is_utf16 = is_utf16 || (first && io::detail::is_utf16(bytes));
    std::size_t end = 0;
    bool quoted = false;
    for (std::size_t at = 0; at < bytes.size() && !is_utf16; ++at) {
      // A quote within a word, as in 5", opens nothing.
      if (bytes[at] == '"')
        quoted =
            !quoted && (at == 0 || std::isalnum(static_cast<unsigned char>(bytes[at - 1])) == 0);
      if (bytes[at] == '\n' && !quoted) end = at + 1;
    }
    if (end > 0) take(bytes.substr(0, end));
    bytes.erase(0, end);
  }
  if (!bytes.empty()) take(std::move(bytes));
}

int PipedInput::from_the_start() {
  // ffmpeg would take its first page for the whole.
  if (is_tiff(start_)) source_.fail("a TIFF cannot be read from a pipe");
  if (lseek(descriptor_, -std::ssize(start_), SEEK_CUR) >= 0) return descriptor_;
  std::array<int, 2> ends{};
  if (pipe(ends.data()) != 0) source_.fail("cannot be read: ", io::detail::last_system_error());
  for (const int end : ends) fcntl(end, F_SETFD, FD_CLOEXEC);
  // A camera's pipe may never end, so nothing waits for this thread.
  std::thread(pass_on, start_, std::exchange(descriptor_, ends[0]), ends[1]).detach();
  return descriptor_;
}

}  // namespace blws::cli
