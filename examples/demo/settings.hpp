#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "blws/io/detail/text/numbers.hpp"

namespace demo {

inline constexpr const char* usage =
    "Usage: blws-demo [FILE] [--out PICTURE.png] [--frames N] [--scale X] [--noise X]\n"
    "Separates a video, a folder of images or, without FILE, a generated scene into background\n"
    "and foreground, and draws the result.\n"
    "  --out     default: demo.png\n"
    "  --frames  default: 200\n"
    "  --scale   shrinks the frames; default: FILE to at most 384 pixels wide, the scene to 96\n"
    "  --noise   what Robust PCA allows for in the scene, in grey levels; default: 0\n";

struct Settings {
  std::string file;
  std::string out = "demo.png";
  int frames = 200;
  std::optional<double> scale;
  std::optional<double> noise;
  bool help = false;
};

inline Settings parse_settings(const std::vector<std::string>& words) {
  using blws::detail::reject;
  Settings settings;
  for (auto word = words.begin(); word != words.end(); ++word) {
    const std::string& flag = *word;
    const auto value = [&]() -> const std::string& {
      if (++word == words.end()) reject(flag, " needs a value");
      return *word;
    };
    const auto number = [&](double low, double high) {
      const std::optional<double> given = blws::io::detail::parse_plain_number(value());
      if (given && *given >= low && *given <= high) return *given;
      reject(flag, " is ", *word, "; it must be a number from ", low, " to ", high);
    };
    if (flag == "--help" || flag == "-h") {
      settings.help = true;
    } else if (flag == "--out") {
      settings.out = value();
    } else if (flag == "--frames") {
      settings.frames = static_cast<int>(number(2, 100000));
    } else if (flag == "--scale") {
      settings.scale = number(0.01, 1);
    } else if (flag == "--noise") {
      settings.noise = number(0, 255);
    } else if (flag.starts_with('-') || !settings.file.empty()) {
      reject("unexpected ", flag, "\n", usage);
    } else {
      settings.file = flag;
    }
  }
  return settings;
}

}  // namespace demo
