#pragma once

#include <fmt/core.h>

#include <Eigen/SparseCore>
#include <functional>
#include <string>
#include <vector>

#include "blws/core/low_rank.hpp"
#include "blws/io/npy.hpp"
#include "blws/kernels/arrays/large_pages.hpp"

// How compare.py talks to a C++ solver: PROGRAM TASK INPUT.npy OUT_DIR NUMBER [TOLERANCE]. A sparse
// input is a table of (row, column, value) with the shape in its first row. The solver writes u, s
// and v, and prints its seconds.

namespace peers {

struct Job {
  std::string task;
  Eigen::MatrixXd input;
  double number = 0;
  double tolerance = 0;

  [[nodiscard]] Eigen::SparseMatrix<double, Eigen::RowMajor> sparse() const {
    std::vector<Eigen::Triplet<double>> triplets;
    triplets.reserve(input.rows());
    for (Eigen::Index k = 1; k < input.rows(); ++k) {
      triplets.emplace_back(static_cast<int>(input(k, 0)), static_cast<int>(input(k, 1)),
                            input(k, 2));
    }
    Eigen::SparseMatrix<double, Eigen::RowMajor> A(static_cast<int>(input(0, 0)),
                                                   static_cast<int>(input(0, 1)));
    A.setFromTriplets(triplets.begin(), triplets.end());
    return A;
  }
};

struct Answer {
  blws::LowRank<double> X;
  double seconds = 0;
};

/// On large pages, where NumPy puts the input of the solvers in Python.
inline Eigen::MatrixXd read_input(const char* path) {
  const Eigen::MatrixXd read = blws::io::read_npy<double>(path);
  Eigen::MatrixXd input;
  blws::detail::resize_large(input, read.rows(), read.cols());
  input = read;
  return input;
}

inline int serve(int argc, char** argv, const std::function<Answer(const Job&)>& solve) {
  try {
    if (argc < 5) throw std::invalid_argument("expected TASK INPUT.npy OUT_DIR NUMBER [TOLERANCE]");
    const Answer answer = solve(
        {argv[1], read_input(argv[2]), std::stod(argv[4]), argc > 5 ? std::stod(argv[5]) : 0});
    const std::filesystem::path out = argv[3];
    blws::io::write_npy(out / "u.npy", answer.X.U);
    blws::io::write_npy(out / "s.npy", answer.X.s);
    blws::io::write_npy(out / "v.npy", answer.X.V);
    fmt::print("{}\n", answer.seconds);
    return 0;
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    return 2;
  }
}

}  // namespace peers
