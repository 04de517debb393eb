#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::media {

enum class Channels { grey = 1, colour = 3 };

/// Whole numbers from 0 to 255 or to 65535, or any real ones.
enum class Depth { eight, sixteen, real };

constexpr double white_of(Depth depth) { return depth == Depth::sixteen ? 65535 : 255; }

inline std::string to_string(Depth depth) {
  return depth == Depth::eight ? "8-bit" : depth == Depth::sixteen ? "16-bit" : "floating-point";
}

struct Shape {
  int width = 0;
  int height = 0;
  int channels = 1;

  [[nodiscard]] Index size() const { return Index{width} * height * channels; }
  /// Where channel c of pixel (y, x) is among an image's pixels, and in a frame's column.
  [[nodiscard]] Index at(Index y, Index x, Index c = 0) const {
    return (y * width + x) * channels + c;
  }
  bool operator==(const Shape&) const = default;
};

struct Image {
  Shape shape{};
  std::vector<float> pixels{};
  Depth depth = Depth::eight;
  /// A video frame's time since the first, if it has one.
  std::optional<double> seconds{};
};

/// Reads one picture: PNG, JPEG, BMP, GIF, TGA, PGM or PPM, upright and at its full depth.
Image read_image(const std::filesystem::path& path, Channels channels = Channels::grey);

/// How opaque each pixel of such a picture is, from 0 to 1.
std::vector<float> read_opacity(const std::filesystem::path& path);

/// Whether the file is a PNG of several frames.
bool is_animated_png(const std::filesystem::path& path);

/// The bytes of a PNG file. Values are rounded, and clipped to the depth.
std::string encode_png(const Image& image);

/// The same for one channel that holds only 0 and 255.
std::string encode_mask(const std::uint8_t* mask, Shape shape);

/// The file appears whole or not at all.
void write_png(const std::filesystem::path& path, const Image& image);

/// PNG, or TIFF for real values, which PNG cannot hold.
std::string ending_for(Depth depth);
std::string encode(const Image& image);

/// Each new pixel is the mean of the area that it covers.
Image resized(Image image, int width, int height);

Image magnitudes(Image image);

/// Grey from colour by luminance, or the reverse.
Image with_channels(Image image, Channels channels);

/// Turns and mirrors an image as an EXIF or TIFF orientation from 1 to 8 asks.
Image upright(Image image, int orientation);

/// Images of one shape in rows, with white lines between them. Each is brought to `tile_width`.
Image tiled(const std::vector<std::vector<Image>>& rows, int tile_width);

/// The share of a mask's pixels that are 255, and not 0.
double share_marked(const std::uint8_t* mask, Index pixels);

/// The nearest whole number from 0 to `white`; 0 for a NaN.
inline int to_level(float value, float white) {
  // NOLINTNEXTLINE(bugprone-incorrect-roundings): it is not negative, and lround is far slower.
  return static_cast<int>((value > 0 ? std::min(value, white) : 0) + 0.5F);
}

/// From values in the order of Shape::at.
template <std::convertible_to<float> T>
Image to_image(const T* values, Shape shape, Depth depth = Depth::eight) {
  return {shape, std::vector<float>(values, values + shape.size()), depth};
}

}  // namespace blws::media
