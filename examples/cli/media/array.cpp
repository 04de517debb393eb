#include "blws/io/npy.hpp"
#include "media/frames.hpp"

namespace blws::media {
namespace {

class ArrayFrames final : public Decoder {
 public:
  explicit ArrayFrames(const std::filesystem::path& path) {
    const io::MatrixInfo info = io::inspect_npy(path);
    if (info.dimensions != 3 || info.rows == 0)
      throw io::FileError(path.string() +
                          ": is no stack of frames, with the shape (frames, height, width)");
    shape_ = {static_cast<int>(info.frame_width), static_cast<int>(info.rows / info.frame_width)};
    frames_ = io::read_npy<float>(path);
    const auto counts_up_to = [&](float most) {
      return std::all_of(frames_.data(), frames_.data() + frames_.size(), [&](float value) {
        return value >= 0 && value <= most && value == std::round(value);
      });
    };
    depth_ = counts_up_to(255) ? Depth::eight : counts_up_to(65535) ? Depth::sixteen : Depth::real;
  }

  Index expected_frames() override { return frames_.cols(); }

  std::optional<Image> next() override {
    if (next_ == frames_.cols()) return {};
    return to_image(&frames_(0, next_++), shape_, depth_);
  }

 private:
  Matrix<float> frames_;
  Shape shape_;
  Depth depth_;
  Index next_ = 0;
};

}  // namespace

bool is_array(const std::filesystem::path& path) {
  std::string start(io::detail::npy_magic.size(), '\0');
  io::detail::open_input(path).read(start.data(), std::ssize(start));
  return start == io::detail::npy_magic;
}

std::unique_ptr<Decoder> open_array(const std::filesystem::path& path) {
  return std::make_unique<ArrayFrames>(path);
}

}  // namespace blws::media
