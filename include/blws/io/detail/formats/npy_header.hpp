#pragma once

#include <array>
#include <bit>
#include <charconv>
#include <istream>
#include <vector>

#include "blws/io/matrix_info.hpp"

namespace blws::io::detail {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

struct NpyHeader {
  MatrixInfo info{};
  char kind = 'f';  ///< NumPy's letter: b, i, u, f or c.
  Index item_size = 8;
  bool swap_bytes = false;
  bool fortran_order = false;
  Index data_offset = 0;
};

/// The header's Python dictionary, such as {'descr': '<f8', 'fortran_order': False, 'shape': (2,)}.
class NpyDictionary {
 public:
  NpyDictionary(const Source& source, std::string_view text) : source_(source), text_(text) {}

  [[nodiscard]] std::string_view type() const {
    const std::string_view rest = after("descr");
    if (rest.starts_with('[')) source_.fail("is a structured array; save a plain numeric one");
    const std::size_t end = rest.find_first_of("'\"", 1);
    if (rest.find_first_of("'\"") != 0 || end == std::string_view::npos) malformed("descr");
    return rest.substr(1, end - 1);
  }

  [[nodiscard]] bool fortran_order() const {
    const std::string_view rest = after("fortran_order");
    if (!rest.starts_with("True") && !rest.starts_with("False")) malformed("fortran_order");
    return rest.starts_with("True");
  }

  [[nodiscard]] std::vector<Index> shape() const {
    std::string_view rest = after("shape");
    if (!skip(rest, '(')) malformed("shape");
    std::vector<Index> extents;
    while (!skip(rest, ')')) {
      Index extent = 0;
      const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), extent);
      if (error == std::errc::invalid_argument || extent < 0) malformed("shape");
      if (error != std::errc() || extent > max_dimension) {
        source_.fail("the header claims a dimension above the limit of ", max_dimension);
      }
      extents.push_back(extent);
      rest.remove_prefix(end - rest.data());
      skip(rest, 'L');  // Python 2's long integers.
      if (!skip(rest, ',') && !rest.starts_with(')')) malformed("shape");
    }
    return extents;
  }

 private:
  [[noreturn]] void malformed(std::string_view key) const {
    source_.fail("the .npy header has no valid '", key, "'");
  }

  static bool skip(std::string_view& rest, char wanted) {
    const bool found = rest.starts_with(wanted);
    if (found) rest.remove_prefix(1);
    while (rest.starts_with(' ')) rest.remove_prefix(1);
    return found;
  }

  [[nodiscard]] std::string_view after(std::string_view key) const {
    const std::size_t start = text_.find(key);
    if (start == std::string_view::npos) malformed(key);
    std::string_view rest = text_.substr(start + key.size());
    if (!(skip(rest, '\'') || skip(rest, '"')) || !skip(rest, ':')) malformed(key);
    return rest;
  }

  const Source& source_;
  std::string_view text_;
};

inline void set_npy_type(const Source& source, std::string_view type, NpyHeader& header) {
  constexpr std::array<std::string_view, 14> known = {"b1", "i1", "i2", "i4", "i8", "u1", "u2",
                                                      "u4", "u8", "f2", "f4", "f8", "c8", "c16"};
  if (type.find_first_of("<>|=") != 0 ||
      std::find(known.begin(), known.end(), type.substr(1)) == known.end()) {
    source.fail("holds values of type ", excerpt(type),
                "; only booleans, integers, and real or complex floats up to 64 bits are read");
  }
  header.kind = type[1];
  std::from_chars(type.data() + 2, type.data() + type.size(), header.item_size);
  header.swap_bytes = type[0] == (std::endian::native == std::endian::little ? '>' : '<');
  header.info.is_complex = header.kind == 'c';
}

inline void set_npy_shape(const Source& source, const std::vector<Index>& shape, MatrixInfo& info) {
  if (shape.empty() || shape.size() > 3) {
    source.fail("has ", shape.size(), " dimensions; a matrix has 2 and a stack of frames has 3");
  }
  info.dimensions = static_cast<int>(shape.size());
  if (info.dimensions == 3) {
    info.rows = shape[1] * shape[2];
    info.cols = shape[0];
    info.frame_width = shape[2];
    if (info.rows > max_dimension) source.fail("frames have more than ", max_dimension, " pixels");
  } else {
    info.rows = shape[0];
    info.cols = info.dimensions == 2 ? shape[1] : 1;
  }
}

inline std::string read_npy_dictionary(const Source& source, std::istream& in) {
  std::string start(8, '\0');
  if (!in.read(start.data(), 8) || !start.starts_with(npy_magic)) {
    source.fail(start.starts_with("PK") ? "is a .npz archive; save one array with numpy.save"
                                        : "is not a .npy file");
  }
  const int version = static_cast<unsigned char>(start[6]);
  if (version < 1 || version > 3) source.fail("is .npy version ", version, "; 1 to 3 are read");
  Index length = 0;
  for (int byte = 0; byte < (version == 1 ? 2 : 4); ++byte) {
    length += static_cast<Index>(in.get() & 0xFF) << (8 * byte);
  }
  if (in && length > (1 << 20)) source.fail("claims a header of ", length, " bytes; at most 1 MB");
  std::string text(in ? length : 0, '\0');
  if (!in.read(text.data(), std::ssize(text))) source.fail("ends inside its header");
  return text;
}

/// Also checks that the file is as long as the header claims, before anything is allocated.
inline NpyHeader read_npy_header(const Source& source, std::istream& in) {
  const std::string text = read_npy_dictionary(source, in);
  const NpyDictionary dictionary(source, text);
  NpyHeader header;
  set_npy_type(source, dictionary.type(), header);
  set_npy_shape(source, dictionary.shape(), header.info);
  header.fortran_order = dictionary.fortran_order();
  header.data_offset = in.tellg();
  const Index available = bytes_left(in);
  if (available < 0) source.fail("a .npy file cannot be read from a pipe");
  if (header.info.rows * header.info.cols > available / header.item_size) {
    source.fail("is cut short: the header claims ", header.info.rows, " x ", header.info.cols,
                " values of ", header.item_size, " bytes, but ", available, " bytes follow it");
  }
  return header;
}

/// The header of a version 1 file whose data is the matrix's columns, one after another.
inline std::string format_npy_header(const MatrixInfo& info, std::size_t item_size) {
  const auto n = [](Index extent) { return std::to_string(extent); };
  std::string shape = n(info.rows) + ",";
  if (info.dimensions == 2) shape += " " + n(info.cols);
  if (info.dimensions == 3) {
    shape = n(info.cols) + ", " + n(info.rows / info.frame_width) + ", " + n(info.frame_width);
  }
  std::string text = join("{'descr': '", std::endian::native == std::endian::little ? '<' : '>',
                          info.is_complex ? 'c' : 'f', item_size,
                          "', 'fortran_order': ", info.dimensions == 2 ? "True" : "False",
                          ", 'shape': (", shape, "), }");
  text.resize(117, ' ');  // With the 10 bytes before and the newline, the data starts at byte 128.
  return join(npy_magic, '\1', '\0', static_cast<char>(118), '\0', text, '\n');
}

}  // namespace blws::io::detail
