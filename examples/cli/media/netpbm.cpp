#include "media/netpbm.hpp"

#include <cctype>

namespace blws::media {
namespace {

/// The next character that is neither blank nor in a comment.
int next_mark(std::FILE* stream) {
  for (bool in_comment = false;;) {
    const int c = std::fgetc(stream);
    in_comment = c == '#' || (in_comment && c != '\n' && c != '\r');
    if (c == EOF || (!in_comment && std::isspace(c) == 0)) return c;
  }
}

/// It takes the one blank after the number too.
int next_number(std::FILE* stream, const io::detail::Source& source, int least, int most) {
  int c = next_mark(stream);
  if (c == EOF) source.fail("is cut short");
  Index value = std::isdigit(c) != 0 ? 0 : -1;
  for (; std::isdigit(c) != 0 && value <= most; c = std::fgetc(stream))
    value = 10 * value + (c - '0');
  if (c == '#') static_cast<void>(std::ungetc(c, stream));
  if (value < least || value > most || (c != EOF && c != '#' && std::isspace(c) == 0)) {
    source.fail("is damaged: expected a whole number from ", least, " to ", most);
  }
  return static_cast<int>(value);
}

/// A piece at a time, which stays in cache until it is converted.
void read_binary(std::FILE* stream, const io::detail::Source& source, Index bytes_each,
                 Image& image) {
  constexpr Index piece = 1 << 16;
  const Index size = image.shape.size();
  std::vector<std::uint8_t> bytes(bytes_each * std::min(piece, size));
  image.pixels.reserve(size);
  for (Index done = 0; done < size; done += piece) {
    const Index count = std::min(piece, size - done);
    if (std::fread(bytes.data(), bytes_each * count, 1, stream) != 1) source.fail("is cut short");
    image.pixels.insert(image.pixels.end(), bytes.data(), bytes.data() + count);
    for (Index k = 0; k < count && bytes_each == 2; ++k)
      image.pixels[done + k] = static_cast<float>(256 * bytes[2 * k] + bytes[2 * k + 1]);
  }
}

}  // namespace

std::optional<Image> read_netpbm(std::FILE* stream, const io::detail::Source& source) {
  constexpr int longest_side = 1 << 24;
  const int first = next_mark(stream);
  if (first == EOF) return {};
  const int kind = std::fgetc(stream) - '0';
  if (first != 'P' || (kind != 2 && kind != 3 && kind != 5 && kind != 6)) {
    source.fail("is not a PGM or PPM image, or is damaged");
  }
  Image image{{next_number(stream, source, 1, longest_side),
               next_number(stream, source, 1, longest_side), kind % 3 == 0 ? 3 : 1}};
  const int most = next_number(stream, source, 1, 65535);
  const Index size = image.shape.size();
  source.require_memory(8 * static_cast<double>(size),
                        detail::join("an image of ", image.shape.width, " x ", image.shape.height));
  image.depth = most > 255 ? Depth::sixteen : Depth::eight;
  if (kind <= 3) {
    for (Index k = 0; k < size; ++k)
      image.pixels.push_back(static_cast<float>(next_number(stream, source, 0, most)));
  } else {
    read_binary(stream, source, most > 255 ? 2 : 1, image);
  }
  const double white = white_of(image.depth);
  if (most == white) return image;
  for (float& value : image.pixels) {
    if (value > static_cast<float>(most))
      source.fail("has the value ", value, " above its maximum ", most);
    value = static_cast<float>(std::round(value * white / most));
  }
  return image;
}

}  // namespace blws::media
