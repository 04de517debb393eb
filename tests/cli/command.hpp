#pragma once

#include "blws/core/detail/random.hpp"
#include "blws/core/low_rank.hpp"
#include "blws/io/npy.hpp"
#include "cli/process.hpp"
#include "session.hpp"

/// One thread, because tests run side by side.
inline Words command(const Words& words) {
  return Words{"env", "OMP_NUM_THREADS=1", BLWS_COMMAND} + words;
}

inline Outcome run_expecting(int code, const Words& words) {
  Outcome outcome = Process(words).wait();
  INFO(Catch::Detail::stringify(words) << '\n' << outcome.out << outcome.errors);
  REQUIRE(outcome.code == code);
  return outcome;
}

inline Outcome succeed(const Words& words) { return run_expecting(0, command(words)); }

#define REQUIRE_FFMPEG()                                         \
  if (Process({"env", "ffmpeg", "-version"}).wait().code != 0) { \
    WARN("ffmpeg is not installed, so video is not tested");     \
    return;                                                      \
  }

/// The message for bad input.
inline std::string refusal(const Words& words) { return run_expecting(2, command(words)).errors; }

inline blws::cli::Document report_in(const std::filesystem::path& folder) {
  return blws::cli::Document::parse("report.json", contents(folder / "report.json"));
}

template <blws::ScalarType S = double>
blws::Matrix<S> factors_in(const std::filesystem::path& folder) {
  using blws::io::read_npy;
  return blws::LowRank<S>{read_npy<S>(folder / "u.npy"), read_npy<blws::Real<S>>(folder / "s.npy"),
                          read_npy<S>(folder / "v.npy")}
      .dense();
}

template <blws::ScalarType S>
double relative_error(const blws::Matrix<S>& found, const blws::Matrix<S>& truth) {
  REQUIRE(found.rows() == truth.rows());
  REQUIRE(found.cols() == truth.cols());
  return (found - truth).norm() / truth.norm();
}

/// A matrix of rank 2.
template <blws::ScalarType S = double>
blws::Matrix<S> planted(blws::Index rows, blws::Index cols) {
  blws::detail::Random random(1);
  const blws::Matrix<S> U = random.gaussian<S>(rows, 2);
  return blws::LowRank<S>{U, blws::Vector<blws::Real<S>>::Ones(2), random.gaussian<S>(cols, 2)}
      .dense();
}

/// Adds `change` to a share of the entries: NaN makes them missing.
template <blws::ScalarType S>
blws::Matrix<S> spoiled(blws::Matrix<S> matrix, double share, double change) {
  blws::detail::Random random(std::isnan(change) ? 2 : 3);
  for (blws::Index k = 0; k < matrix.size(); ++k) {
    if (random.uniform() < share) matrix(k) += random.uniform() < 0.5 ? change : -change;
  }
  return matrix;
}

template <blws::ScalarType S>
blws::Matrix<S> with_noise(blws::Matrix<S> matrix, double deviation) {
  blws::detail::Random random(4);
  for (blws::Index k = 0; k < matrix.size(); ++k) matrix(k) += random.gaussian<S>() * deviation;
  return matrix;
}

/// Calls `start_and_kill`, which gives the exit code, until the kill comes before the run's end.
inline void kill_midway(const Scratch& s, const std::function<int()>& start_and_kill) {
  for (int attempt = 0; attempt < 20; ++attempt) {
    for (const char* name : {"out", "c", "ids"}) remove_all(s / name);
    if (start_and_kill() > 2 && !exists(s / "out/report.json")) return;
  }
  FAIL("the run always ended before it could be killed");
}

inline bool has_checkpoint(const std::filesystem::path& folder, int process = 0) {
  std::error_code absent;
  const std::filesystem::directory_iterator files(folder, absent);
  return std::any_of(begin(files), end(files), [&](const std::filesystem::path& file) {
    return file.extension() == ".checkpoint" &&
           file.filename().string().starts_with("process-" + std::to_string(process));
  });
}
