#include "blws/io/detail/files/atomic_file.hpp"
#include "media/tiff.hpp"

#ifdef BLWS_WITH_LIBPNG
#include <png.h>
#include <zlib.h>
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

#ifdef BLWS_WITH_LIBPNG
/// libpng reports an error by a long jump, so nothing here may have a destructor.
bool compress(const Shape& shape, int bits, const std::uint8_t* bytes, std::string& file) {
  png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, nullptr, nullptr, nullptr);
  png_infop info = png_create_info_struct(png);
  if (info == nullptr || setjmp(png_jmpbuf(png)) != 0) {
    png_destroy_write_struct(&png, &info);
    return false;
  }
  const auto append = [](png_structp writer, png_bytep data, std::size_t size) {
    static_cast<std::string*>(png_get_io_ptr(writer))->append(reinterpret_cast<char*>(data), size);
  };
  png_set_write_fn(png, &file, append, [](png_structp) {});
  png_set_IHDR(png, info, shape.width, shape.height, bits,
               shape.channels == 1 ? PNG_COLOR_TYPE_GRAY : PNG_COLOR_TYPE_RGB, PNG_INTERLACE_NONE,
               PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
  // Footage has few long matches, and looking for them would take longer than the solve.
  png_set_filter(png, 0, PNG_FILTER_UP);
  png_set_compression_strategy(png, Z_RLE);
  png_write_info(png, info);
  for (Index y = 0; y < shape.height; ++y) png_write_row(png, bytes + shape.at(y, 0) * bits / 8);
  png_write_end(png, nullptr);
  png_destroy_write_struct(&png, &info);
  return true;
}
#else
bool compress(const Shape& shape, int bits, const std::uint8_t* bytes, std::string& file) {
  if (bits > 8) detail::reject("16-bit images need libpng, which this build lacks");
  const auto append = [](void* target, void* data, int size) {
    static_cast<std::string*>(target)->append(static_cast<char*>(data), size);
  };
  return stbi_write_png_to_func(append, &file, shape.width, shape.height, shape.channels, bytes,
                                0) != 0;
}
#endif

std::string png_file(const Shape& shape, int bits, const std::uint8_t* bytes) {
  std::string file;
  if (!compress(shape, bits, bytes, file))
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

std::string encode_png(const std::uint8_t* pixels, Shape shape) {
  return png_file(shape, 8, pixels);
}

void write_png(const std::filesystem::path& path, const Image& image) {
  io::detail::write_atomically(path, [&](std::ostream& out) { out << encode_png(image); });
}

std::string ending_for(Depth depth) { return depth == Depth::real ? ".tif" : ".png"; }

std::string encode(const Image& image) {
  return image.depth == Depth::real ? encode_tiff(image) : encode_png(image);
}

}  // namespace blws::media
