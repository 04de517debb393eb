#pragma once

#include <array>
#include <cmath>

#include "media/image.hpp"

namespace demo {

/// A street in changing light, with people who cross it. Each column is a frame.
struct Scene {
  blws::media::Shape shape;
  blws::Matrix<double> frames;
  /// The same without the people. It has rank 3: the street, its sunny side and its windows.
  blws::Matrix<double> background;
};

/// The grey level at (x, y), both from 0 to 1, at a time from 0 to 1.
inline double street(double x, double y, double time) {
  constexpr std::array<double, 5> roofs = {0.22, 0.1, 0.3, 0.16, 0.26};
  const auto house = static_cast<std::size_t>(x * roofs.size());
  double level = 95 + 18 * static_cast<double>(house % 3);
  if (y < roofs.at(house)) {
    level = 205 - 70 * y;
  } else if (y > 0.55) {
    level = 90 + 50 * y + (std::abs(y - 0.8) < 0.012 && std::fmod(x, 0.16) < 0.09 ? 60 : 0);
  } else if (std::fmod(x + 0.075, 0.1) < 0.05 &&
             std::fmod(y - roofs.at(house) + 0.08, 0.12) < 0.06) {
    return 55 + 15 * std::sin(17 * time);
  }
  return level * (1 + 0.18 * x * std::sin(7 * time));
}

struct Walker {
  double start;
  double speed;
  double ground;
  double level;

  [[nodiscard]] bool covers(double x, double y, double time) const {
    const double across = (x - (std::fmod(start + speed * time + 13, 1.3) - 0.15)) * 4 / 3;
    const double up = ground - y;
    const double stride = 0.3 * std::abs(std::sin(40 * speed * time));
    const bool head = std::hypot(across, up - 0.245) < 0.028;
    const bool body = std::hypot(across / 0.036, (up - 0.15) / 0.072) < 1;
    const bool legs =
        up > 0 && up < 0.1 && std::abs(std::abs(across) - stride * (0.1 - up)) < 0.014;
    return head || body || legs;
  }
};

inline Scene make_scene(blws::media::Shape shape, blws::Index count) {
  constexpr std::array<Walker, 3> walkers = {
      {{0.6, 2.3, 0.68, 15}, {0.4, -1.7, 0.82, 250}, {0.55, 1.3, 0.97, 30}}};
  Scene scene{shape, blws::Matrix<double>(shape.size(), count),
              blws::Matrix<double>(shape.size(), count)};
  for (blws::Index frame = 0; frame < count; ++frame) {
    const double time = static_cast<double>(frame) / static_cast<double>(count);
    for (int row = 0; row < shape.height; ++row) {
      for (int col = 0; col < shape.width; ++col) {
        const double x = (col + 0.5) / shape.width;
        const double y = (row + 0.5) / shape.height;
        double level = street(x, y, time);
        scene.background(shape.at(row, col), frame) = level;
        for (const Walker& walker : walkers) {
          if (y > walker.ground - 0.3 && y < walker.ground && walker.covers(x, y, time))
            level = walker.level;
        }
        scene.frames(shape.at(row, col), frame) = level;
      }
    }
  }
  return scene;
}

}  // namespace demo
