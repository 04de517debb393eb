// Resumes the checkpoints that a C++ program left with each release, for the calls that the command
// and Python do not make. It compiles against every release; with "write" it stops each solve
// early.
#include <blws/blws.hpp>
#include <blws/io/checkpoint_folder.hpp>
#include <filesystem>
#include <iostream>
#include <map>

namespace {

using namespace blws;
using Dense = Matrix<double>;
namespace fs = std::filesystem;

constexpr Index stop = 3;

/// Whole numbers of rank 2, so that every machine has the same bits. `unit` is that of column 0.
Dense table(double unit = 1) {
  Dense A(40, 10);
  for (Index j = 0; j < A.cols(); ++j) {
    for (Index i = 0; i < A.rows(); ++i) {
      A(i, j) = static_cast<double>((1 + i % 7) * (2 + j % 3) + (i % 5 - 2) * (j % 4 - 2)) *
                (j == 0 ? unit : 1);
    }
  }
  return A;
}

Dense spoiled(Dense A, double change) {
  for (Index k = 3; k < A.size(); k += 23) A(k) += change;
  return A;
}

/// Every entry of a matrix but each seventh.
struct MostEntries {
  using Scalar = double;
  [[nodiscard]] static Index rows() { return 40; }
  [[nodiscard]] static Index cols() { return 10; }
  [[nodiscard]] static Vector<double> measure(const Dense& X) {
    Vector<double> y(X.size());
    for (Index k = 0; k < X.size(); ++k) y[k] = k % 7 == 0 ? 0 : X(k);
    return y;
  }
  [[nodiscard]] static Dense adjoint(const Vector<double>& y) {
    Dense X(rows(), cols());
    for (Index k = 0; k < X.size(); ++k) X(k) = k % 7 == 0 ? 0 : y[k];
    return X;
  }
};

using Solve = std::function<Dense(CheckpointStore*, const Callback&)>;

std::map<std::string, Solve> solves() {
  const Observations<double> seen(spoiled(table(), NAN));
  return {{"split",
           [](CheckpointStore* store, const Callback& watch) {
             return robust_pca(spoiled(table(1000), 50),
                               {.lambda = 0.4, .callback = watch, .checkpoints = store})
                 .sparse;
           }},
          {"geometric",
           [](CheckpointStore* store, const Callback& watch) {
             RobustPcaOptions options = RobustPcaOptions::paper();
             options.callback = watch;
             options.checkpoints = store;
             return robust_pca(spoiled(table(), 50), options).low_rank.dense();
           }},
          {"refit",
           [seen](CheckpointStore* store, const Callback& watch) {
             return refit(complete(seen, {.lambda = 20}), seen,
                          {.lambda = 0.1, .callback = watch, .checkpoints = store})
                 .dense();
           }},
          {"recover", [](CheckpointStore* store, const Callback& watch) {
             return recover(MostEntries(), MostEntries::measure(table()),
                            {.callback = watch, .checkpoints = store})
                 .low_rank.dense();
           }}};
}

void write(const fs::path& folder) {
  for (const auto& [name, solve] : solves()) {
    io::CheckpointFolder store(folder / name, 0);
    solve(&store, [](const Report& now) {
      return now.iterations > stop ? Control::cancel : Control::proceed;
    });
  }
}

/// Whether each goes on from where it was, and ends where a solve from the start does.
bool resume(const fs::path& folder, const fs::path& scratch) {
  fs::remove_all(scratch);
  fs::copy(folder, scratch, fs::copy_options::recursive);
  bool all = true;
  for (const auto& [name, solve] : solves()) {
    io::CheckpointFolder store(scratch / name, 0);
    Index first = 0;
    const Dense resumed = solve(&store, [&](const Report& now) {
      if (first == 0) first = now.iterations;
      return Control::proceed;
    });
    const bool right = first >= stop && resumed.isApprox(solve(nullptr, {}), 1e-2);
    if (!right) std::cerr << folder / name << " does not resume as it should\n";
    all = all && right;
  }
  return all;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  if (std::string(argv[1]) == "write") {
    write(argv[2]);
    return 0;
  }
  int failures = 0;
  for (const fs::path& release : fs::directory_iterator(argv[1]))
    failures += resume(release, argv[2]) ? 0 : 1;
  return failures;
}
