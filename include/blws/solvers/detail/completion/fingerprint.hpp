#pragma once

#include <utility>

#include "blws/solvers/completion_options.hpp"
#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

template <std::copyable T>
void add_option(Fingerprint& fingerprint, const OptionInfo& info, const T& value) {
  if constexpr (Number<T>) {
    fingerprint.add_numbers(value);
  } else if constexpr (std::same_as<T, std::optional<Interval>>) {
    fingerprint.add_numbers(value.value_or(Interval{}).low, value.value_or(Interval{}).high);
  } else if constexpr (std::same_as<T, std::vector<Index>>) {
    fingerprint.add(value.data(), value.size());
  } else {
    fingerprint.add_numbers(value.value_or(info.if_empty));
  }
}

/// Adds the options that a checkpoint of this state version belongs to. Those of a version after
/// the first count only if one of them is set, so that older fingerprints stand.
inline void add_identifying_options(Fingerprint& fingerprint, CompletionOptions options,
                                    std::uint32_t version) {
  // To do without a part that a version did not have yet is to ask for what it did.
  for_each_option([&]<class T>(const OptionInfo& info, T CompletionOptions::*member) {
    if constexpr (std::same_as<T, Use>) {
      if (std::cmp_greater(info.fingerprinted_since, version) && options.*member == Use::no)
        options.*member = Use::automatic;
    }
  });
  int newest = 1;
  for_each_option([&](const OptionInfo& info, auto member) {
    if (!is_default(options, member)) newest = std::max(newest, info.fingerprinted_since);
  });
  for_each_option([&](const OptionInfo& info, auto member) {
    if (info.fingerprinted_since > 0 && info.fingerprinted_since <= newest)
      add_option(fingerprint, info, options.*member);
  });
}

/// Of all the options.
inline std::uint64_t fingerprint_of(const CompletionOptions& options) {
  Fingerprint fingerprint;
  for_each_option(
      [&](const OptionInfo& info, auto member) { add_option(fingerprint, info, options.*member); });
  return fingerprint.value();
}

}  // namespace blws::detail
