#include "media/tiff.hpp"

#include "blws/io/detail/files/source.hpp"

#ifdef BLWS_WITH_LIBTIFF
#include <tiffio.h>
#include <unistd.h>

#include <cstring>

namespace blws::media {
namespace {

using TiffFile = std::unique_ptr<TIFF, void (*)(TIFF*)>;

/// libtiff's handlers are for the whole process, and would print.
thread_local std::string tiff_error;

void catch_tiff_errors() {
  TIFFSetWarningHandler(nullptr);
  TIFFSetErrorHandler([](const char* /*module*/, const char* format, va_list arguments) {
    std::array<char, 300> text{};
    static_cast<void>(std::vsnprintf(text.data(), text.size(), format, arguments));
    if (tiff_error.empty()) tiff_error = text.data();
  });
  tiff_error.clear();
}

template <class T>
requires std::is_arithmetic_v<T>
float value_as(const std::uint8_t* bytes) {
  T value{};
  std::memcpy(&value, bytes, sizeof(T));
  return static_cast<float>(value);
}

class TiffPages final : public Decoder {
 public:
  TiffPages(const std::filesystem::path& path, Channels channels)
      : source_{path.string()}, channels_(channels) {
    io::detail::open_input(path);
    catch_tiff_errors();
    file_.reset(TIFFOpen(path.c_str(), "rm"));
    check(file_ != nullptr);
    tiff_error.clear();  // libtiff has passed over any tag that it complained of.
    pages_ = TIFFNumberOfDirectories(file_.get());
    check(tiff_error.empty());
    const char* description = nullptr;
    if (TIFFGetField(file_.get(), TIFFTAG_IMAGEDESCRIPTION, &description) == 1)
      read_description(description);
    check_makers_tags();
  }

  [[nodiscard]] Index expected_frames() override { return pages_ / pages_a_frame_; }

  std::optional<Image> next() override {
    std::optional<Image> first = next_page();
    if (!first) return {};
    if (pages_a_frame_ == 1) return with_channels(std::move(*first), channels_);
    Image frame{{first->shape.width, first->shape.height, 3}, {}, first->depth};
    frame.pixels.resize(frame.shape.size());
    for (Index c = 0; c < pages_a_frame_; ++c) {
      const std::optional<Image> page = c == 0 ? first : next_page();
      if (!page || page->shape != Shape{frame.shape.width, frame.shape.height} ||
          page->depth != frame.depth)
        source_.fail("its pages do not make ", pages_a_frame_, " grey channels for each frame");
      for (Index p = 0; p < page->shape.size(); ++p) frame.pixels[3 * p + c] = page->pixels[p];
    }
    return with_channels(std::move(frame), channels_);
  }

 private:
  [[noreturn]] void reject_unlisted_images() const {
    source_.fail("lists only ", pages_,
                 " of its images; save it as a BigTIFF with a page for each, or as a folder");
  }

  void check_slices(Index slices, Index frames) const {
    if (slices > 1 && frames > 1)
      source_.fail("has ", slices, " slices for each frame; save one of them, or their projection");
  }

  /// The number of values in a tag that libtiff does not know, and where they are.
  [[nodiscard]] std::pair<std::uint32_t, const char*> unknown_tag(std::uint32_t tag) const {
    const TIFFField* const known = TIFFFindField(file_.get(), tag, TIFF_ANY);
    std::uint32_t count = 0;
    const char* values = nullptr;
    if (known != nullptr && TIFFFieldReadCount(known) == TIFF_VARIABLE2)
      TIFFGetField(file_.get(), tag, &count, &values);
    return {count, values};
  }

  /// MetaMorph's STK has all planes under one page, with a record for each. Zeiss's LSM gives its
  /// sizes along x, y, z, the channels and time.
  void check_makers_tags() const {
    constexpr std::uint32_t stk_planes = 33629;
    constexpr std::uint32_t lsm_info = 34412;
    if (unknown_tag(stk_planes).first > pages_) reject_unlisted_images();
    std::array<std::int32_t, 7> sizes{};
    if (const auto [count, values] = unknown_tag(lsm_info); count >= sizeof(sizes))
      std::memcpy(sizes.data(), values, sizeof(sizes));
    check_slices(sizes[4], sizes[6]);
  }

  /// ImageJ and OME say there what the pages are. Only ImageJ's always go channel by channel.
  void read_description(const char* text) {
    const auto count = [&](const char* key) {
      const char* found = std::strstr(text, key);
      return std::max<Index>(
          found == nullptr ? 1 : std::strtol(found + std::strlen(key), nullptr, 10), 1);
    };
    // Beyond 4 GB ImageJ lists one page, and says how many follow. tifffile can be asked to.
    if (count("\nimages=") > pages_ || std::strstr(text, "\"truncated\": true") != nullptr)
      reject_unlisted_images();
    check_slices(std::max(count("\nslices="), count(" SizeZ=\"")),
                 std::max(count("\nframes="), count(" SizeT=\"")));
    const Index samples = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    pages_a_frame_ = samples == 1 ? count("\nchannels=") : 1;
    if (pages_a_frame_ > 3 || count(" SizeC=\"") > samples) {
      source_.fail("has ", std::max(pages_a_frame_, count(" SizeC=\"")),
                   " channels on pages of their own; save one of them, or a composite in RGB");
    }
    if (pages_a_frame_ == 1) return;
    warnings.push_back(detail::join("the hyperstack's ", pages_a_frame_, " channels were taken as ",
                                    pages_a_frame_ == 2 ? "red and green" : "red, green and blue"));
  }

  std::optional<Image> next_page() {
    for (; page_ < pages_; ++page_) {
      tiff_error.clear();
      if (page_ > 0) check(TIFFReadDirectory(file_.get()) == 1);
      if ((field<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) != 0)
        continue;  // A thumbnail.
      ++page_;
      return upright(read_page(), field<std::uint16_t>(TIFFTAG_ORIENTATION));
    }
    return {};
  }

  void check(bool succeeded) const {
    if (!succeeded) source_.fail("is not a TIFF image, or is damaged or cut short: ", tiff_error);
  }

  template <std::unsigned_integral T>
  [[nodiscard]] T field(std::uint32_t tag) const {
    T value = 0;
    TIFFGetFieldDefaulted(file_.get(), tag, &value);
    return value;
  }

  Image read_page() {
    const Index width = field<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
    const Index height = field<std::uint32_t>(TIFFTAG_IMAGELENGTH);
    check(std::min(width, height) > 0 && std::max(width, height) <= io::detail::max_dimension);
    if (const Index planes = field<std::uint32_t>(TIFFTAG_IMAGEDEPTH); planes > 1)
      source_.fail("has a volume of ", planes, " images in one page; save it with a page for each");
    source_.require_matrix_memory(height, width, 32);
    std::uint16_t colours = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) < 3
                                ? PHOTOMETRIC_MINISBLACK
                                : PHOTOMETRIC_RGB;
    TIFFGetField(file_.get(), TIFFTAG_PHOTOMETRIC, &colours);  // It may be absent.
    Image image{{static_cast<int>(width), static_cast<int>(height),
                 colours <= PHOTOMETRIC_MINISBLACK ? 1 : 3}};
    image.pixels.resize(image.shape.size());
    if (colours > PHOTOMETRIC_RGB || field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE) < 8) {
      read_as_displayed(image);
      return image;
    }
    read_values(image);
    if (colours != PHOTOMETRIC_MINISWHITE || image.depth == Depth::real) return image;
    for (float& value : image.pixels) value = static_cast<float>(white_of(image.depth)) - value;
    return image;
  }

  /// Palettes, YCbCr and the like, which libtiff turns into 8-bit colour.
  void read_as_displayed(Image& image) {
    const Shape& shape = image.shape;
    std::vector<std::uint32_t> colours(Index{shape.width} * shape.height);
    check(TIFFReadRGBAImageOriented(file_.get(), shape.width, shape.height, colours.data(),
                                    field<std::uint16_t>(TIFFTAG_ORIENTATION), 1) == 1);
    for (Index k = 0; k < shape.size(); ++k) {
      image.pixels[k] =
          static_cast<float>(colours[k / shape.channels] >> 8 * (k % shape.channels) & 0xFFU);
    }
  }

  [[nodiscard]] auto* value_reader(int bits, int format) const {
    const bool is_signed = format == SAMPLEFORMAT_INT;
    if (format == SAMPLEFORMAT_IEEEFP && bits == 32) return &value_as<float>;
    if (format == SAMPLEFORMAT_IEEEFP && bits == 64) return &value_as<double>;
    if (is_signed || format == SAMPLEFORMAT_UINT) {
      if (bits == 8) return is_signed ? &value_as<std::int8_t> : &value_as<std::uint8_t>;
      if (bits == 16) return is_signed ? &value_as<std::int16_t> : &value_as<std::uint16_t>;
      if (bits == 32) return is_signed ? &value_as<std::int32_t> : &value_as<std::uint32_t>;
    }
    source_.fail("has values of ", bits,
                 " bits in a form that cannot be read; save it with 8, 16 or 32");
  }

  /// A strip is read as a tile that is as wide as the image.
  void read_values(Image& image) {
    TIFF* const file = file_.get();
    const Shape& shape = image.shape;
    const int bits = field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const int format = field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    const auto read = value_reader(bits, format);
    image.depth = format != SAMPLEFORMAT_UINT || bits > 16 ? Depth::real
                  : bits == 16                             ? Depth::sixteen
                                                           : Depth::eight;
    const int samples = field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    if (samples < shape.channels || samples > shape.channels + 1) {
      source_.fail("has ", samples, " values for each pixel; it must be grey or RGB");
    }
    const bool tiled = TIFFIsTiled(file) != 0;
    const bool planes = field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    const Index across = tiled ? field<std::uint32_t>(TIFFTAG_TILEWIDTH) : shape.width;
    const Index down = field<std::uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP);
    const Index step = Index{planes ? 1 : samples} * bits / 8;
    const Index room = tiled ? TIFFTileSize(file) : TIFFStripSize(file);
    check(across > 0 && down > 0 && room > 0);
    source_.require_memory(static_cast<double>(room), "a strip of the image");
    std::vector<std::uint8_t> bytes(room);
    for (int c = 0; c < shape.channels; ++c) {
      for (Index top = 0; top < shape.height; top += down) {
        for (Index left = 0; left < shape.width; left += across) {
          const int plane = planes ? c : 0;
          const Index rows = std::min<Index>(down, shape.height - top);
          const Index got = tiled ? TIFFReadTile(file, bytes.data(), left, top, 0, plane)
                                  : TIFFReadEncodedStrip(file, TIFFComputeStrip(file, top, plane),
                                                         bytes.data(), room);
          check(got >= rows * across * step);
          for (Index y = 0; y < rows; ++y) {
            for (Index x = 0; x < std::min<Index>(across, shape.width - left); ++x) {
              image.pixels[shape.at(top + y, left + x, c)] =
                  read(&bytes[(y * across + x) * step + (c - plane) * bits / 8]);
            }
          }
        }
      }
    }
  }

  io::detail::Source source_;
  Channels channels_;
  TiffFile file_{nullptr, TIFFClose};
  Index pages_ = 0;
  Index page_ = 0;
  Index pages_a_frame_ = 1;
};

}  // namespace

std::unique_ptr<Decoder> open_tiff(const std::filesystem::path& path, Channels channels) {
  return std::make_unique<TiffPages>(path, channels);
}

std::string encode_tiff(const Image& image) {
  const Shape& shape = image.shape;
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> scratch(std::tmpfile(), std::fclose);
  catch_tiff_errors();
  TiffFile file(scratch ? TIFFFdOpen(dup(fileno(scratch.get())), "image", "w") : nullptr,
                TIFFClose);
  using Tag = std::pair<std::uint32_t, int>;
  for (const auto& [tag, value] :
       {Tag{TIFFTAG_IMAGEWIDTH, shape.width},
        {TIFFTAG_IMAGELENGTH, shape.height},
        {TIFFTAG_SAMPLESPERPIXEL, shape.channels},
        {TIFFTAG_BITSPERSAMPLE, 32},
        {TIFFTAG_SAMPLEFORMAT, SAMPLEFORMAT_IEEEFP},
        {TIFFTAG_PLANARCONFIG, PLANARCONFIG_CONTIG},
        {TIFFTAG_ROWSPERSTRIP, shape.height},
        {TIFFTAG_PHOTOMETRIC, shape.channels == 1 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB}}) {
    if (file) TIFFSetField(file.get(), tag, value);
  }
  std::vector<float> values = image.pixels;
  if (!file ||
      TIFFWriteEncodedStrip(file.get(), 0, values.data(), shape.size() * Index{sizeof(float)}) <
          0 ||
      TIFFFlush(file.get()) != 1) {
    throw io::FileError("a TIFF image cannot be written: " + io::detail::last_system_error());
  }
  file.reset();
  std::string bytes(lseek(fileno(scratch.get()), 0, SEEK_END), '\0');
  if (pread(fileno(scratch.get()), bytes.data(), bytes.size(), 0) != std::ssize(bytes)) {
    throw io::FileError("a TIFF image cannot be written: " + io::detail::last_system_error());
  }
  return bytes;
}

}  // namespace blws::media

#else

namespace blws::media {

std::unique_ptr<Decoder> open_tiff(const std::filesystem::path& path, Channels /*channels*/) {
  io::detail::Source{path.string()}.fail("TIFF needs libtiff, which this build lacks");
}

std::string encode_tiff(const Image& /*image*/) {
  detail::reject("TIFF needs libtiff, which this build lacks");
}

}  // namespace blws::media

#endif
