#include "media/cell_map.hpp"

#include <array>

#include "media/letters.hpp"

namespace blws::media {
namespace {

using Colour = std::array<float, 3>;
constexpr Colour too_high{214, 39, 40};
constexpr Colour too_low{31, 100, 200};
constexpr Colour ordinary{240, 240, 240};
constexpr Colour not_known{170, 170, 170};
constexpr Colour ink{30, 30, 30};

constexpr int cell_side = 12;
constexpr int margin = 6;

std::vector<Box> strokes_of_name(const std::string& utf8) {
  constexpr std::size_t longest = 28;
  std::string text;
  for (const unsigned char c : utf8) {
    if ((c & 0xC0U) != 0x80U) text += c >= ' ' && c <= '~' ? static_cast<char>(c) : '?';
  }
  if (text.size() > longest) text.replace(longest / 2, text.size() - longest + 2, "..");
  return strokes_of(text);
}

int width_of(const std::string& text) {
  int width = 0;
  for (const Box& box : strokes_of_name(text)) width = std::max(width, box.right);
  return width;
}

/// A cell that is near to being flagged gets a tint.
Colour colour_of(double cell) {
  if (std::isnan(cell)) return not_known;
  const double size = std::abs(cell);
  const auto strength = static_cast<float>(size > 1 ? 1 : 0.45 * size * size);
  Colour colour = cell > 0 ? too_high : too_low;
  for (std::size_t c = 0; c < colour.size(); ++c)
    colour[c] = strength * colour[c] + (1 - strength) * ordinary[c];
  return colour;
}

/// White at first. Each of its points is two pixels wide.
class Canvas {
 public:
  Canvas(int width, int height) : image{{zoom * width, zoom * height, 3}} {
    image.pixels.assign(image.shape.size(), 255);
  }

  void fill(const Box& box, const Colour& colour) {
    const Shape& shape = image.shape;
    for (int y = std::max(zoom * box.top, 0); y < std::min(zoom * box.bottom, shape.height); ++y) {
      for (int x = std::max(zoom * box.left, 0); x < std::min(zoom * box.right, shape.width); ++x)
        std::copy(colour.begin(), colour.end(), &image.pixels[shape.at(y, x)]);
    }
  }

  void cell(int x, int y, const Colour& colour) {
    fill({x, y, x + cell_side - 1, y + cell_side - 1}, colour);
  }

  /// In the middle of a row of cells whose top is at y.
  void write(int x, int y, const std::string& text) {
    for (const Box& b : strokes_of_name(text))
      fill({x + b.left, y + 2 + b.top, x + b.right, y + 2 + b.bottom}, ink);
  }

  void write_upward(int x, int y, const std::string& text) {
    for (const Box& b : strokes_of_name(text))
      fill({x + 2 + b.top, y - b.right, x + 2 + b.bottom, y - b.left}, ink);
  }

  Image image;

 private:
  static constexpr int zoom = 2;
};

}  // namespace

Image draw(const CellMap& map) {
  const std::array<std::pair<std::string, Colour>, 3> legend{
      {{"too high", too_high}, {"too low", too_low}, {"missing", not_known}}};
  constexpr int legend_step = 66;
  const std::string heading = "row score";
  int names = 0;
  int notes = width_of(heading);
  for (const CellMap::Row& row : map.rows) {
    names = std::max(names, width_of(row.name));
    notes = std::max(notes, width_of(row.note));
  }
  int top = cell_side;
  for (const std::string& name : map.columns) top = std::max(top, width_of(name));
  top += 2 * margin;
  const int left = names + 2 * margin;
  const int right = left + cell_side * static_cast<int>(map.columns.size()) + margin;
  const int bottom = top + cell_side * static_cast<int>(map.rows.size()) + margin;

  Canvas canvas(std::max(right + notes, 3 * legend_step) + margin, bottom + cell_side + margin);
  int x = left - cell_side;
  for (const std::string& name : map.columns)
    canvas.write_upward(x += cell_side, top - margin / 2, name);
  canvas.write(right, top - cell_side, heading);
  int y = top;
  for (const CellMap::Row& row : map.rows) {
    canvas.write(left - margin - width_of(row.name), y, row.name);
    x = left - cell_side;
    for (const double cell : row.cells) canvas.cell(x += cell_side, y, colour_of(cell));
    canvas.write(right, y, row.note);
    y += cell_side;
  }
  x = margin - legend_step;
  for (const auto& [meaning, colour] : legend) {
    canvas.cell(x += legend_step, bottom, colour);
    canvas.write(x + cell_side + 2, bottom, meaning);
  }
  return std::move(canvas.image);
}

}  // namespace blws::media
