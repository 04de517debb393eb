#pragma once

#include <optional>

#include "blws/core/detail/errors.hpp"

namespace blws {

/// For BackgroundModel.
struct BackgroundOptions {
  /// Height by width: false at the pixels to leave out, such as a burnt-in clock. Default: none.
  Mask region{};
  /// Shapes of fewer pixels are dropped from the masks.
  Index min_size = 0;
  /// How many frames the model remembers.
  Index sample = 48;
  /// The model works on squares of so many pixels a side. An object of high contrast is found down
  /// to half a side; time and memory grow with the number of squares. Default: the least side that
  /// makes at most 150000 of them.
  std::optional<Index> cell_size{};
};

/// Why the footage has no fixed background, so that its masks mean little.
enum class BackgroundMisfit {
  none,           ///< It has one.
  moving_camera,  ///< The camera moves or zooms. Shake does not count.
  covered         ///< Most of the picture is covered, or changes, for most of the time.
};

/// The reason in words.
constexpr std::string_view to_string(BackgroundMisfit misfit) {
  if (misfit == BackgroundMisfit::none) return "none";
  return misfit == BackgroundMisfit::moving_camera
             ? "the camera moves or zooms"
             : "most of the picture is covered, or changes, for most of the time";
}

/// What a BackgroundModel has seen and learnt.
struct BackgroundReport {
  Index frames = 0;       ///< That were added or applied.
  Index learnings = 0;    ///< How often it has learnt. The fields below are from the last time.
  Index rank = 0;         ///< Of the background's changes, besides the exposure.
  bool coloured = false;  ///< Whether the frames have colour in them.
  /// Check this before you trust the masks.
  BackgroundMisfit misfit = BackgroundMisfit::none;
  double seconds = 0;  ///< Of all the learning.
};

namespace detail {

inline void validate(const BackgroundOptions& options, Index width, Index height, Index channels) {
  require_nonempty("a frame", height, width);
  require_at_least("channels", static_cast<double>(channels), 1);
  require_at_least("min_size", static_cast<double>(options.min_size), 0);
  require_at_least("sample", static_cast<double>(options.sample), 4);
  require_between("cell_size", options.cell_size.value_or(1), 1, std::max(width, height));
  if (options.region.size() == 0) return;
  require_shape("the region", options.region.rows(), options.region.cols(), height, width);
  const bool* const first = options.region.data();
  if (std::count(first, first + options.region.size(), true) == 0)
    reject("the region is empty; it must hold at least one pixel");
}

}  // namespace detail
}  // namespace blws
