#include <stb_image.h>

#include <memory>

#include "blws/io/detail/text/text.hpp"
#include "media/netpbm.hpp"

#ifdef BLWS_WITH_LIBDEFLATE
#include <libdeflate.h>
#endif

namespace blws::media {
namespace {

using io::detail::Source;
using Pixels = std::unique_ptr<void, void (*)(void*)>;

const stbi_uc* bytes_of(const std::string& file) {
  return reinterpret_cast<const stbi_uc*>(file.data());
}

Image decode_by_stb(const Source& source, const std::string& file, int channels) {
  const auto length = static_cast<int>(file.size());
  Shape shape{.channels = channels};
  int stored = 0;
  const bool deep = stbi_is_16_bit_from_memory(bytes_of(file), length) != 0;
  const auto load = [&](auto* function) -> Image {
    auto* values =
        function(bytes_of(file), length, &shape.width, &shape.height, &stored, shape.channels);
    const Pixels owner(values, stbi_image_free);
    if (!owner) source.fail("the image is damaged or cut short");
    return {shape, {values, values + shape.size()}, deep ? Depth::sixteen : Depth::eight};
  };
  return deep ? load(stbi_load_16_from_memory) : load(stbi_load_from_memory);
}

bool is_animated(const std::string& file) {
  if (file.starts_with("\x89PNG")) return file.find("acTL") < file.find("IDAT");
  if (!file.starts_with("GIF")) return false;
  int* delays = nullptr;
  int unused = 0;
  int frames = 0;
  int width = 0;
  int height = 0;
  const Pixels all(stbi_load_gif_from_memory(bytes_of(file), static_cast<int>(file.size()), &delays,
                                             &width, &height, &frames, &unused, 4),
                   stbi_image_free);
  if (all) stbi_image_free(delays);
  return all && frames > 1;
}

std::uint32_t crc_of(std::string_view bytes) {
#ifdef BLWS_WITH_LIBDEFLATE
  return libdeflate_crc32(0, bytes.data(), bytes.size());
#else
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) {
    crc ^= static_cast<unsigned char>(byte);
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1U ^ (crc & 1U) * 0xEDB88320U;
  }
  return ~crc;
#endif
}

/// The orientation in the first directory of an EXIF block, which is laid out like a TIFF file.
int exif_orientation(std::string_view block) {
  constexpr Index orientation_tag = 0x0112;
  const auto number = [&](Index at, Index bytes) {
    Index value = 0;
    for (Index k = 0; k < bytes && at + bytes <= std::ssize(block); ++k) {
      value = 256 * value +
              static_cast<unsigned char>(block[at + (block[0] == 'M' ? k : bytes - 1 - k)]);
    }
    return value;
  };
  const Index directory = number(4, 4);
  for (Index k = 0; k < number(directory, 2); ++k) {
    const Index entry = directory + 2 + 12 * k;
    if (number(entry, 2) == orientation_tag) return static_cast<int>(number(entry + 8, 2));
  }
  return 1;
}

/// Walks a PNG's chunks for its orientation. stb passes over their checksums, of which only those
/// that the picture rests on count.
int png_orientation(const Source& source, std::string_view file) {
  const auto number_at = [&](std::size_t at) {
    std::uint32_t value = 0;
    for (const char byte : file.substr(at, 4))
      value = value << 8U | static_cast<unsigned char>(byte);
    return value;
  };
  int orientation = 1;
  file.remove_prefix(8);
  for (std::string_view type; type != "IEND";) {
    const std::size_t length = file.size() < 12 ? 0 : number_at(0);
    if (file.size() < length + 12) source.fail("the image is damaged or cut short");
    type = file.substr(4, 4);
    if (type[0] < 'a' && crc_of(file.substr(4, length + 4)) != number_at(length + 8))
      source.fail("the image is damaged: its chunk ", io::detail::excerpt(type),
                  " fails its checksum");
    if (type == "eXIf") orientation = exif_orientation(file.substr(8, length));
    file.remove_prefix(length + 12);
  }
  return orientation;
}

/// Walks a JPEG's segments for its orientation, and checks that its picture has an end.
int jpeg_orientation(const Source& source, std::string_view file) {
  using namespace std::string_view_literals;
  int orientation = 1;
  while (file.size() >= 4 && !file.starts_with("\xFF\xDA")) {
    const std::size_t length =
        file.starts_with("\xFF\xFF") ? 1
        : file.starts_with("\xFF\xD8")
            ? 2
            : 2 + 256U * static_cast<unsigned char>(file[2]) + static_cast<unsigned char>(file[3]);
    const std::string_view segment = file.substr(0, length);
    if (segment.starts_with("\xFF\xE1") && segment.find("Exif\0\0"sv) == 4)
      orientation = exif_orientation(segment.substr(10));
    file.remove_prefix(segment.size());
  }
  if (file.find("\xFF\xD9") == file.npos) source.fail("the image is damaged or cut short");
  return orientation;
}

Image decode_netpbm(const Source& source, std::string& file) {
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> stream(
      fmemopen(file.data(), file.size(), "rb"), std::fclose);
  if (!stream) throw std::bad_alloc();
  Image image = read_netpbm(stream.get(), source).value_or(Image());
  if (file.find('P', std::ftell(stream.get())) != file.npos)
    source.fail("holds more than one image");
  return image;
}

std::string read_file(const Source& source) {
  std::ifstream in = io::detail::open_input(source.name);
  std::string file;
  io::detail::read_rest(source, in, file);
  return file;
}

/// With 2 channels, grey and opacity.
Image decode(const Source& source, const std::string& file, int channels) {
  constexpr int padding = 4096;
  if (std::ssize(file) > io::detail::max_dimension - padding) source.fail("is larger than 2 GB");
  Shape shape;
  if (stbi_info_from_memory(bytes_of(file), static_cast<int>(file.size()), &shape.width,
                            &shape.height, &shape.channels) == 0 ||
      shape.width == 0 || shape.height == 0) {
    source.fail("is not a PNG, JPEG, BMP, GIF, TGA, PGM or PPM image, or is damaged");
  }
  source.require_memory(16 * std::abs(static_cast<double>(shape.size())),
                        detail::join("an image of ", shape.width, " x ", shape.height));
  if (is_animated(file)) source.fail("is an animation, not one frame; give it as INPUT by itself");
  if (file.starts_with("\x89PNG")) {
    const int orientation = png_orientation(source, file);
    return upright(decode_by_stb(source, file, channels), orientation);
  }
  if (file.starts_with("\xFF\xD8")) {
    const int orientation = jpeg_orientation(source, file);
    return upright(decode_by_stb(source, file, channels), orientation);
  }
  // stb reads the other formats past their end without a word. Then what follows the file matters.
  Image image = decode_by_stb(source, file + std::string(padding, '\0'), channels);
  if (decode_by_stb(source, file + std::string(padding, '\xFF'), channels).pixels != image.pixels ||
      decode_by_stb(source, file + std::string(padding, '\x01'), channels).pixels != image.pixels) {
    source.fail("the image is damaged or cut short");
  }
  return image;
}

}  // namespace

Image read_image(const std::filesystem::path& path, Channels channels) {
  const Source source{path.string()};
  std::string file = read_file(source);
  if (file.starts_with('P')) return with_channels(decode_netpbm(source, file), channels);
  return decode(source, file, static_cast<int>(channels));
}

std::vector<float> read_opacity(const std::filesystem::path& path) {
  const Source source{path.string()};
  const std::string file = read_file(source);
  const Image image = file.starts_with('P') ? read_image(path) : decode(source, file, 2);
  std::vector<float> opacity(image.shape.size() / image.shape.channels, 1);
  for (std::size_t p = 0; p < opacity.size() && image.shape.channels == 2; ++p)
    opacity[p] = image.pixels[2 * p + 1] / static_cast<float>(white_of(image.depth));
  return opacity;
}

bool is_animated_png(const std::filesystem::path& path) {
  std::string start(1 << 16, '\0');
  start.resize(io::detail::open_input(path).read(start.data(), std::ssize(start)).gcount());
  return start.starts_with("\x89PNG") && is_animated(start);
}

}  // namespace blws::media
