#pragma once

#include <array>
#include <functional>
#include <vector>

#include "blws/core/detail/random.hpp"

/// Generated footage whose masks are known.
namespace footage {

using blws::Index;

/// A box that crosses the picture again and again, and may rest on its way.
struct Box {
  Index top = 0;
  Index width = 10;
  Index height = 20;
  double start = 0;
  double speed = 2;
  Index rest_from = 0;
  Index rest_for = 0;

  [[nodiscard]] Index left(Index frame, Index room) const {
    const Index moved = frame - std::clamp<Index>(frame - rest_from, 0, rest_for);
    return (static_cast<Index>(start + speed * static_cast<double>(moved)) % room + room) % room;
  }
};

/// The grey level or one channel, from the scene's level and whether a box is there.
using Paint =
    std::function<double(double level, bool in_box, Index y, Index x, Index channel, Index frame)>;

struct Clip {
  Index width = 160;
  Index height = 120;
  Index channels = 1;
  Index frames = 150;
  std::uint64_t seed = 0;
  std::vector<Box> boxes{};
  Paint paint = [](double level, bool in_box, Index, Index, Index, Index) {
    return in_box ? 30 : level;
  };
  /// Where the camera looks in a frame: a shift to the right and down, and a zoom.
  std::function<std::array<double, 3>(Index)> camera = [](Index) {
    return std::array{0.0, 0.0, 1.0};
  };

  Clip& with_boxes(Index count, Index box_width = 10, Index box_height = 20) {
    blws::detail::Random random(seed + 100);
    for (Index k = 0; k < count; ++k) {
      boxes.push_back({.top = 15 + static_cast<Index>(random.bits() % (height - box_height - 15)),
                       .width = box_width,
                       .height = box_height,
                       .start = random.uniform() * static_cast<double>(width),
                       .speed = (1.5 + 1.5 * random.uniform()) * (k % 2 == 0 ? 1 : -1)});
    }
    return *this;
  }

  [[nodiscard]] std::vector<std::uint8_t> mask(Index frame) const {
    std::vector<std::uint8_t> marks(width * height);
    for (const Box& box : boxes) {
      for (Index y = box.top; y < box.top + box.height; ++y)
        std::fill_n(&marks[y * width + box.left(frame, width - box.width)], box.width, 255);
    }
    return marks;
  }
};

/// Films a clip in whole grey levels, with noise of 2.
class Film {
 public:
  explicit Film(Clip clip) : clip_(std::move(clip)), line_(clip_.width + 2 * margin) {
    blws::detail::Random random(clip_.seed);
    const Index lines = clip_.height + 2 * margin;
    levels_.assign(line_ * lines, 120);
    for (int patch = 0; patch < line_ * lines / 100; ++patch) {  // Of all sizes, as in a street.
      const auto side = static_cast<Index>(3 * std::pow(12, random.uniform() * random.uniform()));
      const Index top = random.bits() % (lines - side);
      const Index left = random.bits() % (line_ - side);
      const double change = 16 * random.normal();
      for (Index k = 0; k < side * side; ++k)
        levels_[(top + k / side) * line_ + left + k % side] += change;
    }
    for (double& level : levels_) level = std::clamp(level, 60.0, 200.0);
    noise_.resize(2 * clip_.width * clip_.height * clip_.channels);
    for (double& value : noise_) value = 2 * random.normal();
  }

  [[nodiscard]] const Clip& clip() const { return clip_; }

  /// The empty scene, as a camera at rest sees it.
  [[nodiscard]] double level(Index y, Index x) const {
    return levels_[(y + margin) * line_ + x + margin];
  }

  [[nodiscard]] blws::Matrix<float> frame(Index number) const {
    const std::vector<std::uint8_t> marks = clip_.mask(number);
    const auto [right, down, zoom] = clip_.camera(number);
    blws::Matrix<float> column(clip_.width * clip_.height * clip_.channels, 1);
    float* value = column.data();
    const double* noise = &noise_[blws::detail::Random(number).bits() % column.size()];
    const std::uint8_t* mark = marks.data();
    for (Index y = 0; y < clip_.height; ++y) {
      const double row = place(y, clip_.height, zoom) + down;
      for (Index x = 0; x < clip_.width; ++x, ++mark) {
        const double seen = between(row, place(x, clip_.width, zoom) + right);
        for (Index c = 0; c < clip_.channels; ++c) {
          const double painted = clip_.paint(seen, *mark != 0, y, x, c, number) + *noise++;
          *value++ = static_cast<float>(std::round(painted < 0     ? 0
                                                   : painted > 255 ? 255
                                                                   : painted));
        }
      }
    }
    return column;
  }

 private:
  static constexpr Index margin = 24;

  static double place(Index k, Index length, double zoom) {
    const double middle = static_cast<double>(length) / 2;
    return (static_cast<double>(k) - middle) / zoom + middle + margin;
  }

  [[nodiscard]] double between(double y, double x) const {
    const double* at = levels_.data() + static_cast<Index>(y) * line_ + static_cast<Index>(x);
    const double v = y - std::floor(y);
    const double u = x - std::floor(x);
    return (1 - v) * ((1 - u) * at[0] + u * at[1]) + v * ((1 - u) * at[line_] + u * at[line_ + 1]);
  }

  Clip clip_;
  Index line_;
  std::vector<double> levels_;
  std::vector<double> noise_;
};

/// The F-measure over all the pixels that it is shown.
class Score {
 public:
  template <class T>
  requires std::is_arithmetic_v<T>
  void add(const T* mask, const std::vector<std::uint8_t>& truth) {
    for (const std::uint8_t moving : truth) {
      const bool marked = *mask++ != 0;
      hits_ += marked && moving != 0 ? 2 : 0;
      total_ += (marked ? 1 : 0) + (moving != 0 ? 1 : 0);
    }
  }

  [[nodiscard]] double f_measure() const { return hits_ / total_; }

 private:
  double hits_ = 0;
  double total_ = 0;
};

}  // namespace footage
