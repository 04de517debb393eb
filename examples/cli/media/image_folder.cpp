#include <deque>
#include <set>

#include "blws/io/detail/text/text.hpp"
#include "blws/kernels/threads/parallel.hpp"
#include "media/frames.hpp"
#include "media/tiff.hpp"

namespace blws::media {
namespace {

/// Orders names with their runs of digits as numbers: each run is padded to one length.
std::string natural_key(const std::string& name) {
  std::string key;
  for (auto at = name.begin(); at != name.end();) {
    const auto end = std::find_if_not(at, name.end(), io::detail::is_digit);
    if (end == at) {
      key += *at++;
    } else {
      key.append(std::max<Index>(32 - (end - at), 0), '0').append(at, end);
      at = end;
    }
  }
  return io::detail::lower_case(key);
}

std::string ending_of(const std::filesystem::path& path) {
  return io::detail::lower_case(path.extension().string());
}

class ImageFolder final : public Decoder {
 public:
  ImageFolder(const std::filesystem::path& folder, Channels channels) : channels_(channels) {
    std::set<std::pair<std::string, std::filesystem::path>> sorted;
    Index others = 0;
    for (const auto& entry : std::filesystem::directory_iterator(folder)) {
      const std::string name = entry.path().filename().string();
      if (name.starts_with('.') || entry.is_directory()) continue;
      if (has_image_ending(entry) || has_tiff_ending(entry)) {
        sorted.emplace(natural_key(name), entry);
      } else {
        ++others;
      }
    }
    if (sorted.empty())
      throw io::FileError(folder.string() +
                          ": holds no PNG, TIFF, JPEG, BMP, GIF, TGA, PGM or PPM images");
    if (others > 0)
      warnings.push_back(detail::join(others, " files that are not images were left out"));
    for (const auto& [key, path] : sorted) {
      files_.push_back(path);
      names.push_back(path.stem().string());
      frames_ += has_tiff_ending(path) ? open_tiff(path, channels)->expected_frames() : 1;
    }
    if (std::ssize(std::set(names.begin(), names.end())) != frames_) names.clear();
  }

  Index expected_frames() override { return frames_; }

  void choose(const std::vector<Index>& frames) override {
    if (frames_ != std::ssize(files_) || frames.back() >= frames_) return;
    for (std::size_t k = 0; k < frames.size(); ++k) files_[k] = files_[frames[k]];
    files_.resize(frames.size());
  }

  std::optional<Image> next() override {
    for (;;) {
      if (std::optional<Image> page = stack_ ? stack_->next() : std::nullopt) return page;
      stack_.reset();
      if (next_file_ == files_.size()) return {};
      if (ahead_.empty()) read_ahead();
      Decoded decoded = std::move(ahead_.front());
      ahead_.pop_front();
      current_file = files_[next_file_++];
      if (decoded.failure) std::rethrow_exception(decoded.failure);
      if (decoded.image) return std::move(decoded.image);
      stack_ = open_tiff(current_file, channels_);
    }
  }

 private:
  /// Neither, for a TIFF file. A failure waits for its turn, which may never come.
  struct Decoded {
    std::optional<Image> image;
    std::exception_ptr failure;
  };

  void read_ahead() {
    ahead_.resize(std::min<std::size_t>(detail::available_threads(), files_.size() - next_file_));
    detail::for_each_part(static_cast<int>(ahead_.size()), [&](int k) {
      const std::filesystem::path& file = files_[next_file_ + k];
      try {
        if (!has_tiff_ending(file)) ahead_[k].image = read_image(file, channels_);
      } catch (...) {
        ahead_[k].failure = std::current_exception();
      }
    });
  }

  Channels channels_;
  std::vector<std::filesystem::path> files_;
  std::size_t next_file_ = 0;
  std::deque<Decoded> ahead_;
  Index frames_ = 0;
  std::unique_ptr<Decoder> stack_;
};

}  // namespace

bool has_image_ending(const std::filesystem::path& path) {
  const std::set<std::string> endings = {".png", ".jpg", ".jpeg", ".bmp", ".gif",
                                         ".tga", ".pgm", ".ppm",  ".pnm"};
  return endings.contains(ending_of(path));
}

bool has_tiff_ending(const std::filesystem::path& path) {
  const std::set<std::string> endings = {".tif", ".tiff", ".btf", ".tf8", ".lsm", ".stk"};
  return endings.contains(ending_of(path));
}

std::unique_ptr<Decoder> open_image_folder(const std::filesystem::path& folder, Channels channels) {
  return std::make_unique<ImageFolder>(folder, channels);
}

}  // namespace blws::media
