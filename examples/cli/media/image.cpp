#include "media/image.hpp"

#include <numeric>

#include "blws/core/detail/errors.hpp"

namespace blws::media {
namespace {

/// The old pixels under new pixel k along one axis, each with the share that it covers.
std::vector<std::pair<Index, double>> covered(Index k, int old_length, int new_length) {
  const double step = static_cast<double>(old_length) / new_length;
  const double from = static_cast<double>(k) * step;
  std::vector<std::pair<Index, double>> shares;
  for (auto old = static_cast<Index>(from);
       old < old_length && static_cast<double>(old) < from + step; ++old) {
    const auto edge = static_cast<double>(old);
    shares.emplace_back(old, (std::min(edge + 1, from + step) - std::max(edge, from)) / step);
  }
  return shares;
}

}  // namespace

Image magnitudes(Image image) {
  for (float& value : image.pixels) value = std::abs(value);
  return image;
}

double share_marked(const std::uint8_t* mask, Index pixels) {
  constexpr Index piece = 1 << 16;  // Narrow sums vectorise far better.
  double sum = 0;
  for (Index first = 0; first < pixels; first += piece)
    sum += std::accumulate(mask + first, mask + std::min(first + piece, pixels), 0U);
  return sum / 255 / static_cast<double>(pixels);
}

Image with_channels(Image image, Channels channels) {
  if (image.shape.channels == static_cast<int>(channels)) return image;
  const std::vector<float> old = std::move(image.pixels);
  image.shape.channels = static_cast<int>(channels);
  image.pixels.assign(image.shape.size(), 0);
  for (Index k = 0; k < image.shape.size(); ++k) {
    // The weights that stb gives the other formats.
    image.pixels[k] = channels == Channels::colour
                          ? old[k / 3]
                          : (77 * old[3 * k] + 150 * old[3 * k + 1] + 29 * old[3 * k + 2]) / 256;
  }
  return image;
}

Image upright(Image image, int orientation) {
  if (orientation < 2 || orientation > 8) return image;
  const Shape old = image.shape;
  const bool transposed = orientation >= 5;
  const bool mirror_x = orientation == 2 || orientation == 3 || orientation >= 7;
  const bool mirror_y =
      orientation == 3 || orientation == 4 || orientation == 6 || orientation == 7;
  Image turned = image;
  if (transposed) std::swap(turned.shape.width, turned.shape.height);
  for (Index y = 0; y < old.height; ++y) {
    for (Index x = 0; x < old.width; ++x) {
      const Index from =
          old.at(mirror_y ? old.height - 1 - y : y, mirror_x ? old.width - 1 - x : x);
      std::copy_n(&image.pixels[from], old.channels,
                  &turned.pixels[transposed ? turned.shape.at(x, y) : old.at(y, x)]);
    }
  }
  return turned;
}

Image resized(Image image, int width, int height) {
  const Shape& old = image.shape;
  if (width == old.width && height == old.height) return image;
  const Shape shape{width, height, old.channels};
  Image result{shape, std::vector<float>(shape.size()), image.depth};
  std::vector<std::vector<std::pair<Index, double>>> across(width);
  for (Index x = 0; x < width; ++x) across[x] = covered(x, old.width, width);
  std::vector<double> line(old.at(1, 0));
  for (Index y = 0; y < height; ++y) {
    std::fill(line.begin(), line.end(), 0.0);
    for (const auto& [old_y, share] : covered(y, old.height, height)) {
      std::transform(line.begin(), line.end(), &image.pixels[old.at(old_y, 0)], line.begin(),
                     [weight = share](double sum, float value) { return sum + weight * value; });
    }
    for (Index x = 0; x < width; ++x) {
      for (Index c = 0; c < shape.channels; ++c) {
        double mean = 0;
        for (const auto& [old_x, share] : across[x]) mean += share * line[old.at(0, old_x, c)];
        result.pixels[shape.at(y, x, c)] =
            static_cast<float>(image.depth == Depth::real ? mean : std::round(mean));
      }
    }
  }
  return result;
}

Image tiled(const std::vector<std::vector<Image>>& rows, int tile_width) {
  constexpr int line = 4;
  const Shape& first = rows.at(0).at(0).shape;
  const auto tile_height = static_cast<int>(
      std::clamp<Index>(Index{first.height} * tile_width / first.width, 1, Index{8} * tile_width));
  const Shape shape{static_cast<int>(rows[0].size()) * (tile_width + line) - line,
                    static_cast<int>(rows.size()) * (tile_height + line) - line, first.channels};
  Image sheet{shape, std::vector<float>(shape.size(), 255)};
  for (Index i = 0; i < std::ssize(rows); ++i) {
    for (Index j = 0; j < std::ssize(rows[0]); ++j) {
      if (rows[i].at(j).shape != first) detail::reject("the images to tile differ in shape");
      const Image tile = resized(rows[i][j], tile_width, tile_height);
      for (Index y = 0; y < tile_height; ++y) {
        std::copy_n(&tile.pixels[tile.shape.at(y, 0)], tile.shape.at(1, 0),
                    &sheet.pixels[shape.at(i * (tile_height + line) + y, j * (tile_width + line))]);
      }
    }
  }
  return sheet;
}

}  // namespace blws::media
