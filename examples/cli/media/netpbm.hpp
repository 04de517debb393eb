#pragma once

#include <cstdio>
#include <optional>

#include "blws/io/detail/files/source.hpp"
#include "media/image.hpp"

namespace blws::media {

/// The next PGM or PPM image of a stream, binary or ASCII; nothing at its end. The image's maximum
/// value becomes the white of 8 or 16 bits.
std::optional<Image> read_netpbm(std::FILE* stream, const io::detail::Source& source);

}  // namespace blws::media
