#pragma once

#include <memory>

#include "media/frames.hpp"

namespace blws::media {

/// The pages of a TIFF file, with 8, 16 or 32 bits for each value, whole or floating-point.
std::unique_ptr<Decoder> open_tiff(const std::filesystem::path& path, Channels channels);

/// The bytes of a TIFF file of 32-bit floating-point values.
std::string encode_tiff(const Image& image);

}  // namespace blws::media
