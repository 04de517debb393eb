#pragma once

#include <string>
#include <vector>

namespace blws::media {

struct Box {
  int left = 0;
  int top = 0;
  int right = 0;
  int bottom = 0;
};

/// The strokes of a line of printable ASCII, whose letters are about 6 wide and 10 high.
std::vector<Box> strokes_of(std::string text);

}  // namespace blws::media
