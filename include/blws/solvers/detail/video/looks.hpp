#pragma once

#include "blws/solvers/detail/video/sample.hpp"
#include "blws/solvers/detail/video/thumbnail.hpp"

// A camera that turns to infrared, or a room whose lamps are switched, gives a picture that no few
// directions lead to from the last. Each such look gets a scene of its own.
namespace blws::detail {

/// How much at least three quarters of a picture differ from another, under any curve of tones that
/// a camera's exposure might give. An object leaves more than a quarter as it was.
inline double change_between(const Thumbnail& a, const Thumbnail& b) {
  constexpr Index most_tones = 32;
  constexpr Index blocks_for_each = 16;
  std::vector<std::pair<float, float>> blocks;  // A level, and its change.
  for (std::size_t p = 0; p < a.values.size(); ++p) {
    if (!std::isnan(b.values[p] - a.values[p]))
      blocks.emplace_back(a.values[p], b.values[p] - a.values[p]);
  }
  std::sort(blocks.begin(), blocks.end());
  const Index tones = std::clamp<Index>(std::ssize(blocks) / blocks_for_each, 1, most_tones);
  std::vector<double> plain;
  std::vector<double> toned;
  for (Index k = 0; k < tones; ++k) {
    const Range tone = split(std::ssize(blocks), k, tones);
    std::vector<double> changes(tone.size);
    for (Index e = 0; e < tone.size; ++e) changes[e] = blocks[tone.begin + e].second;
    const double usual = quantile(changes, 0.5, {});
    for (const double change : changes) {
      plain.push_back(std::abs(change));
      toned.push_back(std::abs(change - usual));
    }
  }
  return std::min(quantile(std::move(plain), 0.25, {}), quantile(std::move(toned), 0.25, {}));
}

/// The sample's frames, by their places in time, for each look; the commonest first. Frames of a
/// look that is too rare to learn go with that one.
inline std::vector<std::vector<Index>> looks_in(const Tolerance& tolerance,
                                                const FrameSample& sample) {
  constexpr double least_change = 0.01;  // Of the range.
  constexpr double over_the_usual = 8;
  constexpr std::size_t fewest_frames = 4;
  constexpr std::size_t most_looks = 4;
  std::vector<Thumbnail> frames;
  std::vector<double> steps;
  for (Index k = 0; k < sample.size(); ++k) {
    frames.emplace_back(tolerance, sample.in_order(k));
    if (k > 0) steps.push_back(change_between(frames[k - 1], frames[k]));
  }
  const double sudden = std::max(least_change, over_the_usual * quantile(steps, 0.5, {}));
  std::vector<std::vector<Index>> looks{{0}};
  for (Index k = 1, now = 0; k < sample.size(); ++k) {
    if (steps[k - 1] > sudden) {
      const auto is_alike = [&](const std::vector<Index>& look) {
        return change_between(frames[look.back()], frames[k]) <= sudden;
      };
      now = std::find_if(looks.begin(), looks.end(), is_alike) - looks.begin();
      if (now == std::ssize(looks)) looks.emplace_back();
    }
    looks[now].push_back(k);
  }
  std::sort(looks.begin(), looks.end(), [](const auto& a, const auto& b) {
    return std::pair(a.size(), a[0]) > std::pair(b.size(), b[0]);
  });
  while (looks.size() > most_looks || (looks.size() > 1 && looks.back().size() < fewest_frames)) {
    looks[0].insert(looks[0].end(), looks.back().begin(), looks.back().end());
    looks.pop_back();
  }
  std::sort(looks[0].begin(), looks[0].end());
  return looks;
}

}  // namespace blws::detail
