#pragma once

#include <functional>
#include <memory>

#include "media/child_process.hpp"
#include "media/frames.hpp"

namespace blws::media {

/// Writes 8-bit frames of one shape to an MP4 file, through ffmpeg.
class VideoWriter {
 public:
  VideoWriter(const std::filesystem::path& path, Shape shape, const std::string& rate);

  void add(const Image& frame);

  /// Throws unless the file is whole.
  void finish();

 private:
  /// Throws if that takes too long with no sign of life.
  void wait_for(const std::function<bool()>& done);

  std::string name_;
  std::unique_ptr<ChildProcess> ffmpeg_;
  std::string log_;
};

}  // namespace blws::media
