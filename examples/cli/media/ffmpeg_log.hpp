#pragma once

#include <deque>
#include <string>
#include <vector>

#include "blws/io/detail/text/numbers.hpp"

// What ffmpeg's log, at the level "repeat+level+verbose", says of a video.
namespace blws::media {

/// The lines that hold `word`, from that on.
inline std::vector<std::string> lines_from(const std::string& log, const std::string& word) {
  std::vector<std::string> lines;
  for (std::size_t at = log.find(word); at != log.npos; at = log.find(word, at + 1))
    lines.push_back(log.substr(at, log.find_first_of("\r\n", at) - at));
  return lines;
}

/// The first line that tells of an error, without that tag.
inline std::string first_complaint(const std::string& log) {
  for (std::size_t begin = 0, end = 0; begin < log.size(); begin = end + 1) {
    end = std::min(log.find_first_of("\r\n", begin), log.size());
    const std::string line = log.substr(begin, end - begin);
    const std::size_t tag =
        std::min({line.find("[error] "), line.find("[fatal] "), line.find("[panic] ")});
    // Our own time stamps start again when the frames change their size.
    if (tag != line.npos && line.find("dts to muxer") == line.npos)
      return line.substr(0, tag) + line.substr(tag + 8, 400);
  }
  return "";
}

/// Such as "640 x 480", for each size that the frames have had in turn.
inline std::vector<std::string> sizes_in(const std::string& log) {
  std::vector<std::string> sizes;
  for (const std::string& line : lines_from(log, "] w:")) {
    const std::size_t height = line.find(" h:");
    const std::size_t end = line.find(" pixfmt:");
    if (end == line.npos || height > end) continue;
    const std::string size =
        line.substr(4, height - 4) + " x " + line.substr(height + 3, end - height - 3);
    if (sizes.empty() || sizes.back() != size) sizes.push_back(size);
  }
  return sizes;
}

/// 0 if it is not known.
inline double duration_in(const std::string& log) {
  const std::size_t at = log.find("Duration: ");
  double seconds = 0;
  for (std::size_t field = 0; field < 3 && at < log.size() && at + 21 < log.size(); ++field) {
    const std::string digits = log.substr(at + 10 + 3 * field, field < 2 ? 2 : 5);
    seconds = 60 * seconds + io::detail::parse_plain_number(digits).value_or(0);
  }
  return seconds;
}

/// Frames a second, as the input's description rounds them; 0 if it has none.
struct StatedRate {
  double value = 0;
  double rounding = 0.005;

  [[nodiscard]] bool agrees_with(double exact) const {
    return std::abs(exact - value) <= 1.01 * rounding;
  }
};

inline StatedRate stated_rate_in(const std::string& log) {
  std::vector<std::string> streams = lines_from(log, ": Video: ");
  std::erase_if(streams,
                [](const std::string& line) { return line.find("(attached pic)") != line.npos; });
  for (const char* unit : {" fps", " tbr"}) {
    const std::size_t end = streams.empty() ? log.npos : streams[0].find(unit);
    if (end == log.npos) continue;
    const std::size_t begin = streams[0].rfind(' ', end - 1) + 1;
    std::string number = streams[0].substr(begin, end - begin);
    if (number.ends_with('k')) number.replace(number.size() - 1, 1, "e3");
    const double value = io::detail::parse_plain_number(number).value_or(0);
    if (value > 0) return {value, value < 0.01 ? 0.00005 : 0.005};
  }
  return {};
}

/// The fraction that the filters were given, which is ffmpeg's guess from the time stamps; or 0.
inline double guessed_rate_in(const std::string& log) {
  const std::vector<std::string> lines = lines_from(log, " fr:");
  if (lines.empty()) return 0;
  char* slash = nullptr;
  const double frames = std::strtod(lines[0].c_str() + 4, &slash);
  const double seconds = *slash == '/' ? std::strtod(slash + 1, nullptr) : 0;
  return seconds > 0 ? frames / seconds : 0;
}

/// A filter that logs each frame's time, and passes all.
inline constexpr const char* timing_filter = "select='print(t,32);1'";

/// Keeps those times apart from the rest of the log, and that within reason.
struct DecodingLog {
  std::string text;
  std::deque<double> times;  ///< NaN for a frame that has none.

  void add(const std::string& more) {
    constexpr std::size_t most = 1 << 24;
    unfinished_ += more;
    std::size_t begin = 0;
    for (std::size_t end = 0; (end = unfinished_.find('\n', begin)) != text.npos; begin = end + 1) {
      const std::string_view line = std::string_view(unfinished_).substr(begin, end - begin);
      const std::size_t tag = line.find("[info] ");
      const std::optional<double> time =
          tag == line.npos ? std::nullopt : io::detail::parse_plain_number(line.substr(tag + 7));
      if (time) times.push_back(*time);
      if (!time && text.size() < most) text.append(line) += '\n';
    }
    unfinished_.erase(0, begin);
  }

 private:
  std::string unfinished_;
};

}  // namespace blws::media
