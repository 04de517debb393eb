#pragma once

#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <algorithm>
#include <fstream>
#include <functional>
#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "support/planted.hpp"

namespace bench {

using blws::Index;
using Figures = std::map<std::string, double>;

inline Figures figures_of(const blws::Report& report, double error) {
  return {{"seconds", report.seconds},
          {"error", error},
          {"converged", report.converged() ? 1 : 0},
          {"rank", static_cast<double>(report.rank)},
          {"iterations", static_cast<double>(report.iterations)},
          {"products", static_cast<double>(report.products)}};
}

/// Starts a new measurement of peak_megabytes(). Linux only.
inline void reset_peak_memory() { std::ofstream("/proc/self/clear_refs") << 5; }

/// The process's peak resident memory, or 0 where the system does not say.
inline double peak_megabytes() {
  std::ifstream status("/proc/self/status");
  double kilobytes = 0;
  for (std::string word; status >> word;) {
    if (word == "VmHWM:") status >> kilobytes;
  }
  return kilobytes * 1024 / 1e6;
}

/// A solve that takes under three seconds is repeated to fill them, and the median run counts.
inline Figures median_run(const std::function<Figures()>& solve) {
  std::vector<Figures> runs;
  for (double total = 0; total < 3; total += runs.back().at("seconds")) runs.push_back(solve());
  std::sort(runs.begin(), runs.end(),
            [](const Figures& a, const Figures& b) { return a.at("seconds") < b.at("seconds"); });
  return runs[runs.size() / 2];
}

/// Whole solves under Google Benchmark: each is timed by its own report, and leaves its figures in
/// the JSON output and here.
class Suite {
 public:
  Suite(int argc, char** argv) {
    benchmark::Initialize(&argc, argv);
    for (int i = 1; i < argc; ++i) {
      const std::string_view flag = argv[i];
      if (flag != "--full" && flag != "--propack")
        throw std::invalid_argument(fmt::format("unknown argument {}", flag));
      (flag == "--full" ? full_ : propack_) = true;
    }
  }

  [[nodiscard]] bool full() const { return full_; }
  [[nodiscard]] bool propack() const { return propack_; }

  void add(const std::string& name, const std::function<Figures()>& solve) {
    const auto run = [this, name, solve](benchmark::State& state) {
      for ([[maybe_unused]] auto iteration : state) {
        results_[name] = solve();
        state.SetIterationTime(results_[name].at("seconds"));
      }
      for (const auto& [figure, value] : results_[name]) {
        // Google Benchmark has a field of that name itself.
        state.counters[figure == "iterations" ? "solver_iterations" : figure] = value;
      }
    };
    benchmark::RegisterBenchmark(name.c_str(), run)
        ->Iterations(1)
        ->UseManualTime()
        ->Unit(benchmark::kSecond);
  }

  /// The figures of the benchmarks that the filter let run.
  const std::map<std::string, Figures>& run() {
    benchmark::RunSpecifiedBenchmarks();
    benchmark::Shutdown();
    return results_;
  }

 private:
  bool full_ = false;
  bool propack_ = false;
  std::map<std::string, Figures> results_;
};

/// BLWS, with a count of the calls that took more products than one warm step does.
class CountedBlws : public blws::BlwsSvd<double> {
 public:
  CountedBlws(blws::BlwsStep step, Index& longer_calls)
      : BlwsSvd({.step = step}), longer_calls_(&longer_calls) {}

  blws::PartialSvd<double> compute(const blws::OperatorRef<double>& A,
                                   const blws::SvdRequest& request) {
    blws::PartialSvd<double> svd = BlwsSvd::compute(A, request);
    const Index blocks = options().step == blws::BlwsStep::paper ? 3 : 2;
    const Index width = blws::detail::block_width(std::max(request.count, svd.rank()),
                                                  options().guard, blws::detail::shorter_side(A));
    if (svd.report.products > blocks * width) ++*longer_calls_;
    return svd;
  }

 private:
  Index* longer_calls_;
};

/// Calls solve(backend) for the backend that a table's row names.
template <std::invocable<blws::FullSvd<double>> Solve>
auto with_backend(std::string_view name, const Solve& solve, Index* longer_calls = nullptr) {
  Index ignored = 0;
  Index& longer = longer_calls != nullptr ? *longer_calls : ignored;
  if (name == "full") return solve(blws::FullSvd<double>());
  if (name == "lanczos") return solve(blws::LanczosSvd<double>());
  if (name == "blws") return solve(CountedBlws(blws::BlwsStep::one_sided, longer));
  if (name == "blws-paper-step") return solve(CountedBlws(blws::BlwsStep::paper, longer));
  return solve(blws::AutoSvd<double>());
}

inline std::string iterations_of(const Figures& figures, std::string_view backend) {
  const std::string all = fmt::format("{}", figures.at("iterations"));
  return backend.starts_with("blws") ? fmt::format("{} ({})", all, figures.at("longer_iterations"))
                                     : all;
}

/// A whole number, or a dash if there is none.
inline std::string cell(const Figures& figures, const std::string& name) {
  return figures.contains(name) ? fmt::format("{:.0f}", figures.at(name)) : "-";
}

/// How many times as fast a run is as the named one, or a dash if that did not run.
inline std::string speed_up(const std::map<std::string, Figures>& results,
                            const std::string& baseline, const Figures& figures) {
  if (!results.contains(baseline)) return "-";
  return fmt::format("{:.1f}", results.at(baseline).at("seconds") / figures.at("seconds"));
}

/// The body of a main(): declares the benchmarks, runs them and prints.
inline int run_suite(int argc, char** argv, const std::function<void(Suite&)>& body) {
  try {
    Suite suite(argc, argv);
    body(suite);
    return 0;
  } catch (const std::exception& error) {
    std::fputs(error.what(), stderr);
    std::fputs("\n", stderr);
    return 2;
  }
}

}  // namespace bench
