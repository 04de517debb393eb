#include "blws/io/detail/files/atomic_file.hpp"
#include "media/tiff.hpp"

#ifdef BLWS_WITH_LIBDEFLATE
#include <libdeflate.h>

#include "media/mask_deflate.hpp"
#else
#include <stb_image_write.h>
#endif

namespace blws::media {
namespace {

/// The values as PNG stores them, with the high byte first.
std::vector<std::uint8_t> stored_bytes(const Image& image) {
  const std::size_t count = image.pixels.size();
  const bool deep = image.depth == Depth::sixteen;
  std::vector<std::uint8_t> bytes(deep ? 2 * count : count);
  const float* const values = image.pixels.data();
  std::uint8_t* const out = bytes.data();
  if (!deep) {
    for (std::size_t k = 0; k < count; ++k)
      out[k] = static_cast<std::uint8_t>(to_level(values[k], 255));
    return bytes;
  }
  for (std::size_t k = 0; k < count; ++k) {
    const int level = to_level(values[k], 65535);
    out[2 * k] = static_cast<std::uint8_t>(level / 256);
    out[2 * k + 1] = static_cast<std::uint8_t>(level % 256);
  }
  return bytes;
}

#ifdef BLWS_WITH_LIBDEFLATE
std::string big_endian(std::uint32_t value) {
  return {static_cast<char>(value >> 24U), static_cast<char>(value >> 16U),
          static_cast<char>(value >> 8U), static_cast<char>(value)};
}

void add_chunk(std::string& file, std::string_view type, std::string_view data) {
  file += big_endian(static_cast<std::uint32_t>(data.size()));
  const std::size_t start = file.size();
  file.append(type).append(data);
  file += big_endian(libdeflate_crc32(0, &file[start], file.size() - start));
}

/// libpng would be slower, in zlib.
std::string deflated(const Shape& shape, int bits, const std::uint8_t* bytes) {
  constexpr std::uint8_t less_the_row_above = 2;
  const std::size_t line = shape.at(1, 0) * bits / 8;
  std::vector<std::uint8_t> rows((line + 1) * shape.height);
  std::copy_n(bytes, line, &rows[1]);
  for (std::size_t y = 1; y < static_cast<std::size_t>(shape.height); ++y) {
    std::uint8_t* const row = &rows[y * (line + 1)];
    row[0] = less_the_row_above;
    std::transform(bytes + y * line, bytes + (y + 1) * line, bytes + (y - 1) * line, row + 1,
                   std::minus<std::uint8_t>());
  }
  const std::unique_ptr<libdeflate_compressor, void (*)(libdeflate_compressor*)> compressor(
      libdeflate_alloc_compressor(1), libdeflate_free_compressor);
  if (!compressor) return "";
  std::string data(libdeflate_zlib_compress_bound(compressor.get(), rows.size()), '\0');
  data.resize(libdeflate_zlib_compress(compressor.get(), rows.data(), rows.size(), data.data(),
                                       data.size()));
  return data;
}

bool compress(const Shape& shape, int bits, const std::uint8_t* bytes, bool is_mask,
              std::string& file) {
  const std::string data =
      is_mask ? deflated_mask(bytes, shape.width, shape.height) : deflated(shape, bits, bytes);
  const std::string format{static_cast<char>(bits), shape.channels == 1 ? '\0' : '\2', 0, 0, 0};
  file = "\x89PNG\r\n\x1a\n";
  add_chunk(file, "IHDR", big_endian(shape.width) + big_endian(shape.height) + format);
  add_chunk(file, "IDAT", data);
  add_chunk(file, "IEND", "");
  return !data.empty() && data.size() <= std::numeric_limits<std::int32_t>::max();
}
#else
bool compress(const Shape& shape, int bits, const std::uint8_t* bytes, bool /*is_mask*/,
              std::string& file) {
  if (bits > 8) detail::reject("16-bit images need libdeflate, which this build lacks");
  const auto append = [](void* target, void* data, int size) {
    static_cast<std::string*>(target)->append(static_cast<char*>(data), size);
  };
  return stbi_write_png_to_func(append, &file, shape.width, shape.height, shape.channels, bytes,
                                0) != 0;
}
#endif

std::string png_file(const Shape& shape, int bits, const std::uint8_t* bytes,
                     bool is_mask = false) {
  std::string file;
  if (!compress(shape, bits, bytes, is_mask, file))
    detail::reject("an image of ", shape.width, " x ", shape.height, " cannot be written as PNG");
  return file;
}

}  // namespace

std::string encode_png(const Image& image) {
  const Shape& shape = image.shape;
  detail::require_nonempty("the image", shape.height, shape.width);
  detail::require_between("the number of pixels", std::ssize(image.pixels), shape.size(),
                          shape.size());
  return png_file(shape, image.depth == Depth::sixteen ? 16 : 8, stored_bytes(image).data());
}

std::string encode_mask(const std::uint8_t* mask, Shape shape) {
  return png_file({shape.width, shape.height}, 8, mask, true);
}

void write_png(const std::filesystem::path& path, const Image& image) {
  io::detail::write_atomically(path, [&](std::ostream& out) { out << encode_png(image); });
}

std::string ending_for(Depth depth) { return depth == Depth::real ? ".tif" : ".png"; }

std::string encode(const Image& image) {
  return image.depth == Depth::real ? encode_tiff(image) : encode_png(image);
}

}  // namespace blws::media
