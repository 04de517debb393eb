#pragma once

#include "media/image.hpp"

namespace blws::media {

/// Rows against named columns.
struct CellMap {
  struct Row {
    std::string name;
    std::string note;
    /// Above 1 is too high, below -1 is too low, and NaN is missing.
    std::vector<double> cells;
  };

  std::vector<std::string> columns;
  std::vector<Row> rows;
};

/// In red and blue, with a legend. Letters outside ASCII become question marks.
Image draw(const CellMap& map);

}  // namespace blws::media
