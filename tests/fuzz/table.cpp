#include "blws/io/table.hpp"

#include "harness.hpp"

using namespace blws;

// Whatever is read is finite or missing, and is consistent enough to be written again.
void fuzz(const io::detail::Source& source, const std::string& bytes) {
  // The fast path for numbers must agree with the general one.
  for (const char decimal : {'.', ','}) {
    double value = 0;
    const auto length =
        io::detail::scan_number(bytes.data(), bytes.data() + bytes.size(), decimal, value) -
        bytes.data();
    if (length > 0) ensure(io::detail::parse_number(bytes.substr(0, length), decimal) == value);
  }
  io::TableOptions options;
  if (bytes.size() % 5 == 1) options.header = bytes.size() % 2 == 0;
  if (bytes.size() % 7 == 1) options.label_columns = static_cast<Index>(bytes.size() % 3);
  const io::detail::Text text = io::detail::decode_text(source, bytes);
  io::detail::CellPlaces places;
  const io::Table table = io::detail::parse_table(source, text, options, &places);
  ensure(table.values.size() > 0);
  for (Index k = 0; k < table.values.size(); ++k) ensure(!std::isinf(table.values(k)));
  std::ostringstream out;
  io::detail::format_table(out, table);
  io::detail::rewrite_cells(out, source, text, places,
                            [](Index, Index) { return std::string("0.5"); });
}
