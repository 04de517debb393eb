#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <istream>
#include <streambuf>
#include <utility>
#include <vector>

#include "blws/io/detail/files/atomic_file.hpp"

// A checkpoint file is the magic, four little-endian 64-bit words (format version, checkpoint
// number, payload length, payload checksum) and the payload.
namespace blws::io::detail {

inline constexpr std::string_view checkpoint_magic = "BLWSCKPT";
inline constexpr std::uint64_t checkpoint_version = 1;
inline constexpr Index checkpoint_header_size = 40;

inline std::uint64_t little_endian_word(const char* bytes) {
  std::uint64_t word = 0;
  for (unsigned k = 0; k < 8; ++k)
    word |= std::uint64_t{static_cast<unsigned char>(bytes[k])} << 8 * k;
  return word;
}

/// A 64-bit hash of a stream of bytes. Each step is invertible, so a change within any one word
/// always shows.
class Checksum {
 public:
  void add(const char* bytes, std::size_t count) {
    const char* const end = bytes + count;
    while (bytes != end) {
      if (length_ % 8 == 0 && end - bytes >= 8) {
        state_ = mix(state_, little_endian_word(bytes));
        bytes += 8;
        length_ += 8;
        continue;
      }
      partial_ |= std::uint64_t{static_cast<unsigned char>(*bytes++)} << 8 * (length_ % 8);
      if (++length_ % 8 == 0) state_ = mix(state_, std::exchange(partial_, 0));
    }
  }

  [[nodiscard]] std::uint64_t length() const { return length_; }
  [[nodiscard]] std::uint64_t value() const { return mix(mix(state_, partial_), length_); }

 private:
  static std::uint64_t mix(std::uint64_t state, std::uint64_t word) {
    state = (state ^ word) * 0x9e3779b97f4a7c15ULL;
    return state ^ (state >> 32U);
  }

  std::uint64_t state_ = 1;
  std::uint64_t partial_ = 0;
  std::uint64_t length_ = 0;
};

/// Sums what passes through, so that a checkpoint is never held in memory.
class SummingBuffer : public std::streambuf {
 public:
  explicit SummingBuffer(std::ostream& target) : target_(target) {}
  [[nodiscard]] const Checksum& checksum() const { return checksum_; }

 protected:
  std::streamsize xsputn(const char* bytes, std::streamsize count) override {
    checksum_.add(bytes, count);
    return target_.write(bytes, count) ? count : 0;
  }

  int_type overflow(int_type value) override {
    if (value == traits_type::eof()) return 0;
    const char byte = traits_type::to_char_type(value);
    return xsputn(&byte, 1) == 1 ? value : traits_type::eof();
  }

 private:
  std::ostream& target_;
  Checksum checksum_;
};

inline void write_checkpoint(std::ostream& out, std::uint64_t number, const Writer& write) {
  out << std::string(checkpoint_header_size, '\0');
  SummingBuffer summing(out);
  std::ostream payload(&summing);
  write(payload);
  if (!payload) out.setstate(std::ios::failbit);
  out.seekp(0) << checkpoint_magic;
  const Checksum& sum = summing.checksum();
  for (const std::uint64_t word : {checkpoint_version, number, sum.length(), sum.value()}) {
    for (unsigned k = 0; k < 8; ++k) out.put(static_cast<char>(word >> 8 * k));
  }
}

/// Whether the stream holds checkpoint `number`, whole. If so it is left at the payload.
inline bool verify_checkpoint(const Source& source, std::istream& in, std::uint64_t number) {
  std::array<char, checkpoint_header_size> header{};
  if (!in.read(header.data(), header.size())) return false;
  if (std::string_view(header.data(), 8) != checkpoint_magic) return false;
  const auto word = [&](Index k) { return little_endian_word(header.data() + 8 * k); };
  if (word(1) > checkpoint_version) {
    source.fail("is a checkpoint of format version ", word(1), "; this release reads up to ",
                checkpoint_version, ". Use a newer release or another folder");
  }
  if (word(1) == 0 || word(2) != number) return false;
  Checksum sum;
  std::vector<char> chunk(1 << 16);
  while (in.read(chunk.data(), std::ssize(chunk)).gcount() > 0) sum.add(chunk.data(), in.gcount());
  in.clear();
  in.seekg(checkpoint_header_size);
  return sum.length() == word(3) && sum.value() == word(4);
}

}  // namespace blws::io::detail
