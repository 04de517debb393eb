#pragma once

#include <algorithm>
#include <charconv>
#include <filesystem>
#include <vector>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/report.hpp"
#include "blws/io/detail/formats/checkpoint_file.hpp"

namespace blws::io {

/// Keeps the newest two checkpoints of one process as files. Processes may share the folder.
/// A file that is torn or damaged is ignored.
class CheckpointFolder : public CheckpointStore {
 public:
  /// Creates the folder. A checkpoint is due `every_seconds` after the last one was saved.
  CheckpointFolder(std::filesystem::path folder, double every_seconds, int process = 0)
      : folder_(std::move(folder)),
        prefix_("process-" + std::to_string(process) + "-step-"),
        every_seconds_(every_seconds) {
    detail::require_at_least("every_seconds", every_seconds, 0);
    detail::require_at_least("process", process, 0);
    std::error_code error;
    std::filesystem::create_directories(folder_, error);
    if (error) throw FileError(folder_.string() + ": cannot be created: " + error.message());
  }

  bool due() override { return since_save_.seconds() >= every_seconds_; }

  void save(std::uint64_t number, const std::function<void(std::ostream&)>& write) override {
    detail::write_atomically(
        path_of(number), [&](std::ostream& out) { detail::write_checkpoint(out, number, write); });
    const std::filesystem::path previous = path_of(newest_whole_before(number));
    // Higher numbers go too: they are left from a run that this one has replaced.
    for (const std::filesystem::path& file : own_files()) {
      std::error_code ignored;
      if (file != path_of(number) && file != previous) std::filesystem::remove(file, ignored);
    }
    last_saved_ = number;
    since_save_ = {};
  }

  std::vector<std::uint64_t> saved() override {
    std::vector<std::uint64_t> numbers = listed();
    std::erase_if(numbers, [&](std::uint64_t number) { return !is_whole(number); });
    return numbers;
  }

  void load(std::uint64_t number, const std::function<void(std::istream&)>& read) override {
    const detail::Source source{path_of(number).string()};
    std::ifstream in = detail::open_input(path_of(number));
    if (!detail::verify_checkpoint(source, in, number)) source.fail("the checkpoint is damaged");
    read(in);
  }

 private:
  [[nodiscard]] std::filesystem::path path_of(std::uint64_t number) const {
    return folder_ / (prefix_ + std::to_string(number) + ".checkpoint");
  }

  /// This process's checkpoints, and the temporaries that a kill has left behind.
  [[nodiscard]] std::vector<std::filesystem::path> own_files() const {
    std::vector<std::filesystem::path> files;
    for (const auto& entry : std::filesystem::directory_iterator(folder_)) {
      const std::string name = entry.path().filename().string();
      if (name.starts_with(prefix_) &&
          (name.ends_with(".checkpoint") || name.ends_with(".partial"))) {
        files.push_back(folder_ / name);
      }
    }
    return files;
  }

  [[nodiscard]] std::vector<std::uint64_t> listed() const {
    std::vector<std::uint64_t> numbers;
    for (const std::filesystem::path& file : own_files()) {
      const std::string name = file.filename().string();
      std::uint64_t number = 0;
      std::from_chars(name.data() + prefix_.size(), name.data() + name.size(), number);
      if (file == path_of(number)) numbers.push_back(number);
    }
    std::sort(numbers.begin(), numbers.end());
    return numbers;
  }

  [[nodiscard]] bool is_whole(std::uint64_t number) const {
    std::ifstream in = detail::open_input(path_of(number));
    return detail::verify_checkpoint({path_of(number).string()}, in, number);
  }

  /// Gives `number` itself if there is none.
  [[nodiscard]] std::uint64_t newest_whole_before(std::uint64_t number) const {
    const std::vector<std::uint64_t> numbers = listed();
    for (auto at = numbers.rbegin(); at != numbers.rend(); ++at) {
      if (*at < number && (*at == last_saved_ || is_whole(*at))) return *at;
    }
    return number;
  }

  std::filesystem::path folder_;
  std::string prefix_;
  double every_seconds_;
  detail::Stopwatch since_save_;
  std::optional<std::uint64_t> last_saved_;
};

}  // namespace blws::io
