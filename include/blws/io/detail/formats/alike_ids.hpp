#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "blws/io/detail/text/text.hpp"

// Ids that differ in their bytes, and that a person would take for one.
namespace blws::io::detail {

/// An id without its case, the width of its letters, and a last full stop.
struct FoldedId {
  explicit FoldedId(std::string_view id) {
    for (std::size_t at = 0; at < id.size();) {
      const auto lead = static_cast<unsigned char>(id[at++]);
      const int more = lead < 0xC0 ? 0 : lead < 0xE0 ? 1 : lead < 0xF0 ? 2 : 3;
      char32_t c = more == 0 ? lead : lead & (0x3FU >> more);
      for (int k = 0; k < more && at < id.size(); ++k)
        c = c << 6U | (static_cast<unsigned char>(id[at++]) & 0x3FU);
      add(c);
    }
    if (letters.ends_with(U'.')) {
      letters.pop_back();
      outline.pop_back();
    }
  }

  std::u32string letters;
  /// The same with one stand-in for every Latin letter with an accent, however that is written.
  std::u32string outline;
  bool has_separate_accents = false;

 private:
  void add(char32_t c) {
    const auto within = [&](char32_t low, char32_t high) { return c >= low && c <= high; };
    constexpr char32_t accented = 0xC0;
    if (within(0xFF01, 0xFF5E)) c -= 0xFEE0;  // Full-width forms.
    if (within('A', 'Z') || within(0xC0, 0xDE) || within(0x391, 0x3A9) || within(0x410, 0x42F))
      c += 0x20;
    if (within(0x3099, 0x309A) && !letters.empty()) {  // A voiced kana follows its plain one.
      outline.back() = letters.back() += c - 0x3098;
    } else if (within(0x300, 0x36F) && !letters.empty()) {
      letters += c;
      outline.back() = accented;
      has_separate_accents = true;
    } else {
      letters += c;
      outline += within(0xC0, 0x24F) || within(0x1E00, 0x1EFF) ? accented : c;
    }
  }
};

/// Adds a note with the first such pair. `kind` says whose ids they are.
inline void note_alike_ids(const std::vector<std::string>& ids, const char* kind,
                           std::vector<std::string>& notes) {
  const auto is_plain = [](const std::string& id) {
    return !id.ends_with('.') && std::all_of(id.begin(), id.end(), [](unsigned char c) {
      return c < 'A' || (c > 'Z' && c < 0x80);
    });
  };
  if (std::all_of(ids.begin(), ids.end(), is_plain)) return;
  std::unordered_multimap<std::u32string, const std::string*> seen;
  for (const std::string& id : ids) {
    FoldedId folded(id);
    for (auto [at, end] = seen.equal_range(folded.outline); at != end; ++at) {
      const FoldedId other(*at->second);
      if (other.letters == folded.letters ||
          other.has_separate_accents != folded.has_separate_accents) {
        return notes.push_back(join("the ", kind, " ", excerpt(*at->second), " and ", excerpt(id),
                                    " are kept apart, though they differ only in case, a full "
                                    "stop or the form of their letters"));
      }
    }
    seen.emplace(std::move(folded.outline), &id);
  }
}

}  // namespace blws::io::detail
