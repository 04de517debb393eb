#include <set>

#include "blws/io/detail/text/text.hpp"
#include "media/frames.hpp"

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

}  // namespace

bool has_image_ending(const std::filesystem::path& path) {
  const std::set<std::string> endings = {".png", ".jpg", ".jpeg", ".bmp", ".gif",
                                         ".tga", ".pgm", ".ppm",  ".pnm"};
  return endings.contains(io::detail::lower_case(path.extension().string()));
}

Frames read_image_folder(const std::filesystem::path& folder, const FrameOptions& options) {
  const io::detail::Source source{folder.string()};
  Frames frames;
  std::set<std::pair<std::string, std::filesystem::path>> files;
  Index others = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::string name = entry.path().filename().string();
    if (name.starts_with('.') || entry.is_directory()) continue;
    if (has_image_ending(entry)) {
      files.emplace(natural_key(name), entry);
    } else {
      ++others;
    }
  }
  if (files.empty()) source.fail("holds no PNG, JPEG, BMP, GIF, TGA, PGM or PPM images");
  if (others > 0)
    frames.warnings.push_back(detail::join(others, " files that are not images were left out"));

  const Index count = std::min<Index>(std::ssize(files), options.frames);
  Shape first;
  for (const auto& [key, path] : files) {
    if (std::ssize(frames.images) == count) break;
    const Image image = read_image(path, options.channels);
    if (frames.images.empty()) first = image.shape;
    if (image.shape != first) {
      throw io::FileError(detail::join(path.string(), ": is ", image.shape.width, " x ",
                                       image.shape.height, ", but the images before it are ",
                                       first.width, " x ", first.height));
    }
    const double scale =
        std::min(options.scale, static_cast<double>(options.max_width) / first.width);
    const auto scaled = [&](int length) {
      return std::max(1, static_cast<int>(std::lround(length * scale)));
    };
    frames.images.push_back(resized(image, scaled(first.width), scaled(first.height)));
    frames.names.push_back(path.stem().string());
    source.require_memory(
        static_cast<double>(frames.shape().size() * count) * options.bytes_per_value,
        detail::join("without a lower --frames or --scale, work on ", count, " frames"));
  }
  return frames;
}

}  // namespace blws::media
