#pragma once

#include <map>
#include <sstream>
#include <string>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/report.hpp"

/// Saves after every iteration, and keeps all checkpoints.
class MemoryStore : public blws::CheckpointStore {
 public:
  bool due() override { return true; }

  void save(std::uint64_t number, const std::function<void(std::ostream&)>& write) override {
    std::ostringstream out;
    write(out);
    checkpoints[number] = out.str();
  }

  std::vector<std::uint64_t> saved() override {
    std::vector<std::uint64_t> numbers;
    numbers.reserve(checkpoints.size());
    for (const auto& entry : checkpoints) numbers.push_back(entry.first);
    return numbers;
  }

  void load(std::uint64_t number, const std::function<void(std::istream&)>& read) override {
    std::istringstream in(checkpoints.at(number));
    read(in);
  }

  std::map<std::uint64_t, std::string> checkpoints;
};

inline blws::Callback cancel_at(blws::Index iteration) {
  return [iteration](const blws::Report& report) {
    return report.iterations >= iteration ? blws::Control::cancel : blws::Control::proceed;
  };
}
