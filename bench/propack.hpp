#pragma once

#include <unistd.h>

#include <cstdlib>
#include <filesystem>

#include "blws/io/npy.hpp"
#include "harness.hpp"

// The paper's own baseline: its solvers on PROPACK, which peers/on_propack.py runs through SciPy.

namespace bench {

/// A folder that lasts as long as this does.
class ScratchFolder {
 public:
  ScratchFolder()
      : path_(std::filesystem::temp_directory_path() / fmt::format("blws-bench-{}", getpid())) {
    std::filesystem::create_directory(path_);
  }
  ScratchFolder(const ScratchFolder&) = delete;
  ScratchFolder& operator=(const ScratchFolder&) = delete;
  ~ScratchFolder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

 private:
  std::filesystem::path path_;
};

/// The sparse input of peers/files.hpp.
inline Eigen::MatrixXd entry_table(const blws::Observations<double>& seen) {
  Eigen::MatrixXd table(seen.size() + 1, 3);
  table.row(0) << static_cast<double>(seen.rows()), static_cast<double>(seen.cols()), 0;
  Index line = 1;
  seen.for_each([&](Index i, Index j, double value) {
    table.row(line++) << static_cast<double>(i), static_cast<double>(j), value;
  });
  return table;
}

/// Its "seconds" are those inside PROPACK alone, so that NumPy's slowness flatters nobody.
inline Figures solve_on_propack(std::string_view solver, const Eigen::MatrixXd& input,
                                const planted::Factors<double>& truth) {
  const ScratchFolder folder;
  blws::io::write_npy(folder.path() / "input.npy", input);
  const std::string command = fmt::format(R"("${{PYTHON:-python3}}" "{}" {} "{}")", BLWS_ON_PROPACK,
                                          solver, folder.path().string());
  if (std::system(command.c_str()) != 0)  // NOLINT(cert-env33-c, concurrency-mt-unsafe)
    throw std::runtime_error("PROPACK failed; it needs SciPy in the Python that PYTHON names");
  const auto read = [&](const char* name) {
    return blws::io::read_npy<double>(folder.path() / name);
  };
  const blws::LowRank<double> X{read("u.npy"), read("s.npy"), read("v.npy")};
  const Eigen::MatrixXd told = read("figures.npy");
  return {{"seconds", told(0)},      {"whole_seconds", told(1)},
          {"iterations", told(2)},   {"converged", told(3)},
          {"error", truth.error(X)}, {"rank", static_cast<double>(X.rank())}};
}

}  // namespace bench
