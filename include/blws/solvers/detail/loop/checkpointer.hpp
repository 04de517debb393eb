#pragma once

#include <cstdint>
#include <functional>
#include <vector>

#include "blws/core/checkpoint_store.hpp"
#include "blws/core/detail/reduction.hpp"
#include "blws/solvers/detail/loop/archive.hpp"

namespace blws::detail {

/// Saves and resumes nested loops. Each loop opens a Section that lists its state; a checkpoint is
/// the open sections from the outside in, and on resuming each reads its part as it opens.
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

  /// `describe` adds the problem to a fingerprint, as the given version of the state knew it.
  Checkpointer(CheckpointStore* store, const Reduction& rows,
               FunctionRef<void(Fingerprint&, std::uint32_t)> describe)
      : store_(store), rows_(rows) {
    if (!rows.any(store != nullptr)) return;
    if (rows.any(store == nullptr)) reject("checkpoints must be set in all processes or in none");
    const auto fingerprint_in = [&](std::uint32_t version) {
      Fingerprint fingerprint;
      fingerprint.add_numbers(rows.first_row(), rows.total_rows(0));
      describe(fingerprint, version);
      return fingerprint.value();
    };
    problem_ = present_problem_ = fingerprint_in(state_version);
    number_ = newest_in_all_processes();
    if (number_ == 0) return;
    read_on([&](Archive& archive) { read_header(archive, fingerprint_in); });
  }

  /// Of the state. A resumed solve keeps that of its checkpoint.
  [[nodiscard]] std::uint32_t version() const { return version_; }

  /// Whether sections of a checkpoint are still to be opened.
  [[nodiscard]] bool resuming() const { return pending_sections_ > 0; }

  /// Reads from the start of the next section, which is still to be opened afterwards.
  void peek(FunctionRef<void(Archive&)> fields) {
    const std::streamsize start = position_;
    read_on(fields);
    position_ = start;
  }

  /// Passes over the sections that are still to be opened.
  void skip_the_rest() { pending_sections_ = 0; }

  /// The same, and goes on in a version that has the present sections.
  void start_anew(std::uint32_t version = state_version) {
    skip_the_rest();
    version_ = version;
    problem_ = present_problem_;
  }

  /// Whether an exception came from reading or writing a checkpoint.
  [[nodiscard]] bool threw() const { return in_store_; }

  void save_if_due() {
    if (store_ == nullptr) return;
    in_store_ = true;
    if (rows_.any(store_->due())) save();
    in_store_ = false;
  }

 private:
  /// Raise it, and migrate, whenever a section's fields change. Versions 1 to 4 differ in the
  /// search for a model alone. From 5 on, a table's columns are in the model's own order.
  static constexpr std::uint32_t state_version = 5;

  void save() {
    ++number_;
    rows_.together([&] {
      store_->save(number_, [&](std::ostream& out) {
        Archive archive(out);
        std::uint64_t depth = sections_.size();
        archive.numbers(version_, problem_, depth);
        for (const Fields& fields : sections_) fields(archive);
      });
    });
  }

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

  void read_header(Archive& archive, FunctionRef<std::uint64_t(std::uint32_t)> fingerprint_in) {
    archive.numbers(version_, problem_, pending_sections_);
    if (version_ < 1 || version_ > state_version) {
      reject("the checkpoint's state has version ", version_, "; this release reads up to ",
             state_version);
    }
    if (problem_ != (version_ == state_version ? present_problem_ : fingerprint_in(version_))) {
      reject("the checkpoint belongs to other data, options or processes; remove it to start anew");
    }
  }

  /// Reads fields from where the last ones ended, straight into their place: a copy of the whole
  /// state might not fit beside it.
  void read_on(FunctionRef<void(Archive&)> fields) {
    rows_.together([&] {
      store_->load(number_, [&](std::istream& in) {
        in.ignore(position_);
        Archive archive(in);
        fields(archive);
        position_ += archive.bytes_passed();
      });
    });
  }

  bool restore(const Fields& fields) {
    if (pending_sections_ == 0) return false;
    in_store_ = true;
    read_on(fields);
    in_store_ = false;
    --pending_sections_;
    return true;
  }

  CheckpointStore* store_;
  Reduction rows_;
  std::uint32_t version_ = state_version;
  std::uint64_t problem_ = 0;          ///< The fingerprint in that version,
  std::uint64_t present_problem_ = 0;  ///< and in the present one.
  std::uint64_t number_ = 0;
  std::uint64_t pending_sections_ = 0;
  std::streamsize position_ = 0;
  bool in_store_ = false;
  std::vector<Fields> sections_;
};

}  // namespace blws::detail
