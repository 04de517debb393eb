#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <istream>
#include <ostream>
#include <span>
#include <sstream>
#include <type_traits>
#include <vector>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/detail/random.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/core/low_rank.hpp"

namespace blws::detail {

template <class T>
concept Number = std::is_arithmetic_v<T> || std::is_enum_v<T> || ScalarType<T>;

/// Writes or reads a solver's state, so that one list of its fields serves both ways. The layout
/// is those fields in order, in the machine's byte order, with each matrix after its shape.
class Archive {
 public:
  explicit Archive(std::ostream& out) : out_(&out) {}
  explicit Archive(std::istream& in) : in_(&in) {}

  template <Number... T>
  void numbers(T&... values) {
    (bytes(&values, sizeof(T)), ...);
  }

  template <ScalarType S, int Cols>
  void matrix(Eigen::Matrix<S, Eigen::Dynamic, Cols>& M) {
    std::int64_t rows = M.rows();
    std::int64_t cols = M.cols();
    numbers(rows, cols);
    M.resize(rows, cols);
    bytes(M.data(), M.size() * sizeof(S));
  }

  template <ScalarType S>
  void factors(LowRank<S>& X) {
    matrix(X.U);
    matrix(X.s);
    matrix(X.V);
  }

 private:
  void bytes(void* data, std::size_t count) {
    if (out_ != nullptr) {
      out_->write(static_cast<const char*>(data), static_cast<std::streamsize>(count));
    } else if (!in_->read(static_cast<char*>(data), static_cast<std::streamsize>(count))) {
      reject("the checkpoint ends too early");
    }
  }

  std::ostream* out_ = nullptr;
  std::istream* in_ = nullptr;
};

/// Identifies a problem, so that a checkpoint of another one is never resumed.
class Fingerprint {
 public:
  template <Number T>
  void add(std::span<const T> values) {
    const auto bytes = std::as_bytes(values);
    for (std::size_t at = 0; at < bytes.size(); at += sizeof(std::uint64_t)) {
      std::uint64_t word = 0;
      std::memcpy(&word, bytes.data() + at, std::min(sizeof(word), bytes.size() - at));
      hash_ = Random(hash_ ^ word).bits();
    }
  }

  template <Number... T>
  void add_numbers(const T&... values) {
    (add(std::span<const T>(&values, 1)), ...);
  }

  [[nodiscard]] std::uint64_t value() const { return hash_; }

 private:
  std::uint64_t hash_ = 0;
};

/// Saves and resumes nested loops. Each loop opens a Section that lists its state; a checkpoint is
/// the open sections from the outside in, and on resuming each takes its part as it opens.
class Checkpointer {
 public:
  using Fields = std::function<void(Archive&)>;

  class Section {
   public:
    Section(Checkpointer& owner, Fields fields) : owner_(owner), resumed_(owner.restore(fields)) {
      owner.sections_.push_back(std::move(fields));
    }
    Section(const Section&) = delete;
    Section& operator=(const Section&) = delete;
    ~Section() { owner_.sections_.pop_back(); }

    [[nodiscard]] bool resumed() const { return resumed_; }

   private:
    Checkpointer& owner_;
    bool resumed_;
  };

  Checkpointer(CheckpointStore* store, const Reduction& rows,
               const std::function<void(Fingerprint&)>& describe)
      : store_(store), rows_(rows) {
    if (!rows.any(store != nullptr)) return;
    if (rows.any(store == nullptr)) reject("checkpoints must be set in all processes or in none");
    Fingerprint fingerprint;
    fingerprint.add_numbers(rows.first_row(), rows.total_rows(0));
    describe(fingerprint);
    problem_ = fingerprint.value();
    number_ = newest_in_all_processes();
    if (number_ > 0) rows_.together([&] { load(); });
  }

  void save_if_due() {
    if (store_ == nullptr || !rows_.any(store_->due())) return;
    ++number_;
    rows_.together([&] {
      store_->save(number_, [&](std::ostream& out) {
        Archive archive(out);
        std::uint32_t version = state_version;
        std::uint64_t depth = sections_.size();
        archive.numbers(version, problem_, depth);
        for (const Fields& fields : sections_) fields(archive);
      });
    });
  }

 private:
  /// Raise it, and migrate, whenever a section's fields change.
  static constexpr std::uint32_t state_version = 1;

  /// 0 if there is none.
  std::uint64_t newest_in_all_processes() {
    std::vector<std::uint64_t> saved;
    rows_.together([&] { saved = store_->saved(); });
    for (;;) {
      const auto newest = static_cast<double>(saved.empty() ? 0 : saved.back());
      const double oldest = -rows_.max(-newest);
      if (oldest == rows_.max(newest)) return static_cast<std::uint64_t>(newest);
      if (newest > oldest) saved.pop_back();
    }
  }

  void load() {
    store_->load(number_, [&](std::istream& in) { pending_ << in.rdbuf(); });
    std::uint32_t version = 0;
    std::uint64_t problem = 0;
    Archive(static_cast<std::istream&>(pending_)).numbers(version, problem, pending_sections_);
    if (version != state_version) {
      reject("the checkpoint's state has version ", version, "; this release reads ",
             state_version);
    }
    if (problem != problem_) {
      reject("the checkpoint belongs to other data, options or processes; remove it to start anew");
    }
  }

  bool restore(const Fields& fields) {
    if (pending_sections_ == 0) return false;
    Archive archive(static_cast<std::istream&>(pending_));
    rows_.together([&] { fields(archive); });
    if (--pending_sections_ == 0) pending_ = std::stringstream();
    return true;
  }

  CheckpointStore* store_;
  Reduction rows_;
  std::uint64_t problem_ = 0;
  std::uint64_t number_ = 0;
  std::uint64_t pending_sections_ = 0;
  std::stringstream pending_;
  std::vector<Fields> sections_;
};

}  // namespace blws::detail
