#pragma once

#include <filesystem>
#include <set>
#include <string>
#include <vector>

#include "blws/core/low_rank.hpp"
#include "blws/io/npy.hpp"
#include "session.hpp"
#include "team.hpp"

namespace blws::cli {

/// The results are written into a hidden folder and moved into place when all of them are whole,
/// so a failure leaves the results of an earlier run as they were. All calls are collective.
class OutputFolder {
 public:
  /// Fails now, and not after the solve, if the folder cannot be written or if one of `names`
  /// would replace an input.
  OutputFolder(Session& session, const std::vector<std::string>& names);
  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;
  ~OutputFolder();

  /// The leader calls `write` with the path to write to.
  void add(const std::string& name, const std::function<void(const std::filesystem::path&)>& write);
  void add_stream(const std::string& name, const io::detail::Writer& write);
  void add_text(const std::string& name, const std::string& text) {
    add_stream(name, [&](std::ostream& out) { out << text; });
  }

  template <ScalarType S, int Cols>
  void add_npy(const std::string& name, const Eigen::Matrix<S, Eigen::Dynamic, Cols>& array) {
    add(name, [&](const std::filesystem::path& path) { io::write_npy(path, array); });
  }

  struct File {
    std::string name;
    std::string bytes;
  };
  /// For frames, which are too many to wait for the disk one by one. commit() waits for all. Only
  /// the leader calls it.
  void add_many(const std::vector<File>& files);

  /// Adds to a file that grows with the frames, before or after it is moved into place.
  void append(const std::string& name, const std::string& text);

  /// The path for a file that another program writes, and that is whole by commit().
  std::filesystem::path reserve(const std::string& name) { return stage(name); }

  /// Runs work that only the result `name`, a file or a folder, rests on. If it fails, that is left
  /// out with a warning, and this gives false. Under MPI, any failure ends the run.
  bool attempt(const std::string& name, const std::function<void()>& work);

  /// Moves what add_many has written into place now, unless an earlier run's results are there.
  void publish_so_far();

  /// Removes those now, for a run that may never end.
  void clear_earlier_results() const;

  /// Each process in turn opens the same file, at its start or its end, and writes its own rows.
  void add_in_turn(const std::string& name, std::ios::openmode position,
                   const io::detail::Writer& write);

  template <ScalarType S>
  void add_npy_band(const std::string& name, const io::MatrixInfo& whole,
                    const ConstBlock<S>& band) {
    const Index first = team::band(whole.rows).first;
    add_in_turn(name, {},
                [&](std::ostream& out) { io::detail::write_npy_band<S>(out, whole, first, band); });
  }

  template <ScalarType S>
  void add_factors(const LowRank<S>& X, Index total_rows) {
    add_npy_band<S>("u.npy", {.rows = total_rows, .cols = X.rank()}, X.U);
    add_npy("s.npy", X.s);
    add_npy("v.npy", X.V);
  }

  /// Adds report.json, moves everything into place, and removes what is left of an earlier run.
  void commit();

  /// Moves the files into place and touches nothing else.
  void commit_beside();

 private:
  [[nodiscard]] std::filesystem::path make_room(const std::string& name) const;
  std::filesystem::path stage(const std::string& name);
  void write_quickly(const std::filesystem::path& path, const File& file,
                     std::ios::openmode mode) const;
  void move_into_place() const;
  void remove_earlier_results() const;
  [[nodiscard]] bool holds_input(const std::filesystem::path& path) const;
  void announce() const;

  Session& session_;
  std::filesystem::path folder_;
  std::filesystem::path staging_;
  std::vector<std::string> staged_;
  /// Those of add_many that are not in place yet.
  std::vector<std::string> frames_;
  /// Folders, with their slash, and files.
  std::vector<std::string> published_;
  std::set<std::string> growing_;
};

/// The names of the files that every solve writes, followed by `more`.
std::vector<std::string> result_names(const std::vector<std::string>& more = {});

}  // namespace blws::cli
