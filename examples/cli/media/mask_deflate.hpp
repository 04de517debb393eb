#pragma once

#include <libdeflate.h>

#include <bit>
#include <cstring>
#include <string>

#include "blws/core/types.hpp"

// A mask as PNG's zlib stream. A general compressor would search it for repeats, which takes a
// tenth of the whole run on large frames; a mask's only repeats are its runs.
namespace blws::media {

/// One last block with the fixed codes of RFC 1951, for runs of 0 and of 255.
class RunDeflater {
 public:
  RunDeflater() { put(0b011, 3); }

  void add(bool white, Index length) {
    for (Index left = length; left > 0;) {
      const Index copied = std::min<Index>(left, 258);
      if (left == length || copied < 3) {
        white ? put_code(0x1FF, 9) : put_code(0x30, 8);
        --left;
      } else {
        put_length(static_cast<unsigned>(copied));
        put(0, 5);  // From one byte back.
        left -= copied;
      }
    }
  }

  std::string finish() && {
    put(0, 7 + 7);  // The end of the block, and enough to fill its byte.
    return std::move(bytes_);
  }

 private:
  void put(unsigned value, unsigned bits) {
    pending_ |= value << count_;
    for (count_ += bits; count_ >= 8; count_ -= 8, pending_ >>= 8U)
      bytes_ += static_cast<char>(pending_ & 0xFFU);
  }

  /// Huffman codes go with their highest bit first.
  void put_code(unsigned code, unsigned bits) {
    while (bits-- > 0) put((code >> bits) & 1U, 1);
  }

  void put_length(unsigned length) {
    if (length == 258) return put(0xA3, 8);  // Symbol 285, turned round already.
    const unsigned excess = length - 3;
    const auto extra =
        static_cast<unsigned>(std::max(0, static_cast<int>(std::bit_width(excess)) - 3));
    const unsigned symbol = 257 + 4 * extra + (excess >> extra);
    symbol < 280 ? put_code(symbol - 256, 7) : put_code(0xC0 + symbol - 280, 8);
    put(excess & ((1U << extra) - 1), extra);
  }

  std::string bytes_;
  unsigned pending_ = 0;
  unsigned count_ = 0;
};

inline std::string deflated_mask(const std::uint8_t* mask, Index width, Index height) {
  constexpr std::uint8_t no_filter = 0;
  RunDeflater runs;
  std::uint32_t checksum = 1;
  Index black = 0;  // A run of it goes on through the filter bytes.
  for (const std::uint8_t* row = mask; row < mask + width * height; row += width) {
    checksum = libdeflate_adler32(libdeflate_adler32(checksum, &no_filter, 1), row, width);
    const auto next = [&](Index from, int value) {
      const void* found = std::memchr(row + from, value, width - from);
      return found == nullptr ? width : static_cast<const std::uint8_t*>(found) - row;
    };
    ++black;
    for (Index x = 0; x < width;) {
      const Index white = next(x, 255);
      black += white - x;
      x = next(white, 0);
      if (x == white) break;
      runs.add(false, std::exchange(black, 0));
      runs.add(true, x - white);
    }
  }
  runs.add(false, black);
  std::string stream = "\x78\x01" + std::move(runs).finish();
  for (const unsigned shift : {24U, 16U, 8U, 0U}) stream += static_cast<char>(checksum >> shift);
  return stream;
}

}  // namespace blws::media
