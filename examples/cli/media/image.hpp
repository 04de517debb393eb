#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <filesystem>
#include <vector>

#include "blws/core/types.hpp"

namespace blws::media {

enum class Channels { grey = 1, colour = 3 };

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
  std::vector<std::uint8_t> pixels{};
};

/// Reads PNG, JPEG, BMP, GIF, TGA, PGM or PPM, at 8 bits for each channel.
Image read_image(const std::filesystem::path& path, Channels channels = Channels::grey);

/// The file appears whole or not at all.
void write_png(const std::filesystem::path& path, const Image& image);

/// Each new pixel is the mean of the area that it covers.
Image resized(const Image& image, int width, int height);

/// Images of one shape in rows, with white lines between them. Each is brought to `tile_width`.
Image tiled(const std::vector<std::vector<Image>>& rows, int tile_width);

inline std::uint8_t to_level(double value) {
  return value > 0 ? static_cast<std::uint8_t>(std::lround(std::min(value, 255.0))) : 0;
}

/// Values from 0 to 255, in the order of Shape::at; others are clipped.
template <std::floating_point T>
Image to_image(const T* values, Shape shape) {
  Image image{shape, std::vector<std::uint8_t>(shape.size())};
  std::transform(values, values + shape.size(), image.pixels.begin(), to_level);
  return image;
}

}  // namespace blws::media
