#include "media/image.hpp"

#include <stb_image.h>
#include <stb_image_write.h>

#include <memory>

#include "blws/io/detail/files/atomic_file.hpp"
#include "blws/io/detail/text/text.hpp"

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

Image read_image(const std::filesystem::path& path, Channels channels) {
  const io::detail::Source source{path.string()};
  std::ifstream in = io::detail::open_input(path);
  std::string file;
  io::detail::read_rest(source, in, file);
  if (std::ssize(file) > io::detail::max_dimension) source.fail("is larger than 2 GB");
  const auto* bytes = reinterpret_cast<const stbi_uc*>(file.data());
  const auto length = static_cast<int>(file.size());

  Shape shape;
  if (stbi_info_from_memory(bytes, length, &shape.width, &shape.height, &shape.channels) == 0 ||
      shape.width == 0 || shape.height == 0) {
    source.fail("is not a PNG, JPEG, BMP, GIF, TGA, PGM or PPM image, or is damaged");
  }
  source.require_memory(8 * std::abs(static_cast<double>(shape.size())),
                        detail::join("an image of ", shape.width, " x ", shape.height));
  // Some releases of stb misread these two kinds of PGM and PPM without an error.
  if (file.starts_with('P') && stbi_is_16_bit_from_memory(bytes, length) != 0) {
    source.fail("has 16 bits for each value; convert it to PNG");
  }
  if (file.starts_with('P') && shape.size() > length) source.fail("is cut short");

  int stored_channels = 0;
  shape.channels = static_cast<int>(channels);
  const std::unique_ptr<stbi_uc, void (*)(void*)> pixels(
      stbi_load_from_memory(bytes, length, &shape.width, &shape.height, &stored_channels,
                            shape.channels),
      stbi_image_free);
  if (!pixels) source.fail("the image is damaged or cut short");
  return {shape, {pixels.get(), pixels.get() + shape.size()}};
}

void write_png(const std::filesystem::path& path, const Image& image) {
  const Shape& shape = image.shape;
  detail::require_nonempty("the image", shape.height, shape.width);
  detail::require_between("the number of pixels", std::ssize(image.pixels), shape.size(),
                          shape.size());
  io::detail::write_atomically(path, [&](std::ostream& out) {
    const auto append = [](void* stream, void* data, int size) {
      static_cast<std::ostream*>(stream)->write(static_cast<const char*>(data), size);
    };
    if (stbi_write_png_to_func(append, &out, shape.width, shape.height, shape.channels,
                               image.pixels.data(), 0) == 0) {
      out.setstate(std::ios::failbit);
    }
  });
}

Image resized(const Image& image, int width, int height) {
  const Shape& old = image.shape;
  if (width == old.width && height == old.height) return image;
  const Shape shape{width, height, old.channels};
  Image result{shape, std::vector<std::uint8_t>(shape.size())};
  std::vector<std::vector<std::pair<Index, double>>> across(width);
  for (Index x = 0; x < width; ++x) across[x] = covered(x, old.width, width);
  std::vector<double> line(old.at(1, 0));
  for (Index y = 0; y < height; ++y) {
    std::fill(line.begin(), line.end(), 0.0);
    for (const auto& [old_y, share] : covered(y, old.height, height)) {
      for (Index k = 0; k < std::ssize(line); ++k)
        line[k] += share * image.pixels[old.at(old_y, 0) + k];
    }
    for (Index x = 0; x < width; ++x) {
      for (Index c = 0; c < shape.channels; ++c) {
        double mean = 0;
        for (const auto& [old_x, share] : across[x]) mean += share * line[old.at(0, old_x, c)];
        result.pixels[shape.at(y, x, c)] = to_level(mean);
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
  Image sheet{shape, std::vector<std::uint8_t>(shape.size(), 255)};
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
