#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <istream>
#include <ostream>
#include <string>
#include <type_traits>

#include "blws/core/detail/random.hpp"
#include "blws/core/low_rank.hpp"

namespace blws::detail {

template <class T>
concept Number = std::is_arithmetic_v<T> || std::is_enum_v<T> || ScalarType<T>;

/// Writes or reads a solver's state, so that one list of its fields serves both ways. The layout
/// is those fields in order, in the machine's byte order, with each matrix after its shape.
class Archive {
 public:
  explicit Archive(std::ostream& out) : out_(&out) {}
  explicit Archive(std::istream& in) : in_(&in) {}

  [[nodiscard]] bool reading() const { return in_ != nullptr; }

  [[nodiscard]] std::streamsize bytes_passed() const { return passed_; }

  template <Number... T>
  void numbers(T&... values) {
    (bytes(&values, sizeof(T)), ...);
  }

  template <ScalarType S, int Cols>
  void matrix(Eigen::Matrix<S, Eigen::Dynamic, Cols>& M) {
    std::int64_t rows = M.rows();
    std::int64_t cols = M.cols();
    numbers(rows, cols);
    M.resize(rows, cols);
    bytes(M.data(), M.size() * sizeof(S));
  }

  template <ScalarType S>
  void factors(LowRank<S>& X) {
    matrix(X.U);
    matrix(X.s);
    matrix(X.V);
  }

  void text(std::string& characters) {
    std::uint64_t size = characters.size();
    numbers(size);
    characters.resize(size);
    bytes(characters.data(), size);
  }

 private:
  [[gnu::noinline]] void bytes(void* data, std::size_t count) {
    passed_ += static_cast<std::streamsize>(count);
    if (out_ != nullptr) {
      out_->write(static_cast<const char*>(data), static_cast<std::streamsize>(count));
    } else if (!in_->read(static_cast<char*>(data), static_cast<std::streamsize>(count))) {
      reject("the checkpoint ends too early");
    }
  }

  std::ostream* out_ = nullptr;
  std::istream* in_ = nullptr;
  std::streamsize passed_ = 0;
};

/// Identifies a problem, so that a checkpoint of another one is never resumed.
class Fingerprint {
 public:
  template <Number T>
  void add(const T* values, std::size_t count) {
    add_bytes(reinterpret_cast<const char*>(values), count * sizeof(T));
  }

  template <Number... T>
  void add_numbers(const T&... values) {
    (add(&values, 1), ...);
  }

  [[nodiscard]] std::uint64_t value() const { return hash_; }

 private:
  [[gnu::noinline]] void add_bytes(const char* bytes, std::size_t count) {
    for (std::size_t at = 0; at < count; at += sizeof(std::uint64_t)) {
      std::uint64_t word = 0;
      std::memcpy(&word, bytes + at, std::min(sizeof(word), count - at));
      hash_ = Random(hash_ ^ word).bits();
    }
  }

  std::uint64_t hash_ = 0;
};

}  // namespace blws::detail
