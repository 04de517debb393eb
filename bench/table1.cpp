// Table 1 of Lin and Wei: ADM for Robust PCA, with rank m/10 and a tenth of the entries corrupted.

#include <array>

#include "harness.hpp"
#include "propack.hpp"

namespace {

using namespace bench;

struct Published {
  double error;
  int nonzeros;
  int iterations;
  double seconds;
};

struct Row {
  Index m;
  Published lanczos;
  Published blws;
};

constexpr std::array<Row, 4> rows{{
    {500, {5.27e-6, 25009, 30, 4.07}, {9.64e-6, 25008, 30, 2.07}},
    {1000, {3.99e-6, 100021, 29, 23.09}, {6.05e-6, 100015, 30, 9.25}},
    {2000, {2.80e-6, 400064, 28, 154.80}, {4.30e-6, 400008, 30, 53.37}},
    {3000, {2.52e-6, 900075, 28, 477.13}, {3.90e-6, 900006, 30, 149.19}},
}};
constexpr std::array backends{"propack", "full", "lanczos", "blws", "blws-paper-step"};

std::string name_of(const Row& row, std::string_view backend) {
  return fmt::format("table1/{}/{}", row.m, backend);
}

Figures solve(Index m, std::string_view name) {
  const planted::Corrupted problem(m, m, m / 10, 0.1);
  if (name == "propack") return solve_on_propack("adm", problem.D, problem.truth);
  Index longer = 0;
  const auto fit = with_backend(
      name,
      [&](auto backend) {
        return blws::robust_pca(problem.D, blws::RobustPcaOptions::paper(), backend);
      },
      &longer);
  Figures figures = figures_of(fit.report, problem.truth.error(fit.low_rank));
  figures["nonzeros"] = static_cast<double>((fit.sparse.array() != 0).count());
  figures["longer_iterations"] = static_cast<double>(longer);
  return figures;
}

void print(const std::map<std::string, Figures>& results) {
  fmt::print(
      "\n| m | backend | error | rank | non-zeros of E | iterations (with more than one step) | "
      "seconds | over PROPACK | over lanczos | "
      "paper: error, non-zeros, iterations, seconds, speed-up "
      "|\n|---|---|---|---|---|---|---|---|---|---|\n");
  for (const Row& row : rows) {
    for (const std::string_view backend : backends) {
      const auto found = results.find(name_of(row, backend));
      if (found == results.end()) continue;
      const Figures& f = found->second;
      const Published& paper = backend.starts_with("blws") ? row.blws : row.lanczos;
      fmt::print("| {} | {}{} | {:.2e} | {} | {} | {} | {:.2f} | {} | {} | {} |\n", row.m, backend,
                 f.at("converged") > 0 ? "" : " (not converged)", f.at("error"), f.at("rank"),
                 cell(f, "nonzeros"), iterations_of(f, backend), f.at("seconds"),
                 speed_up(results, name_of(row, "propack"), f),
                 speed_up(results, name_of(row, "lanczos"), f),
                 backend == "full" ? ""
                                   : fmt::format("{:.2e}, {}, {}, {}, {:.1f}", paper.error,
                                                 paper.nonzeros, paper.iterations, paper.seconds,
                                                 row.lanczos.seconds / paper.seconds));
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  return run_suite(argc, argv, [](Suite& suite) {
    for (const Row& row : rows) {
      if (!suite.full() && row.m > 1000) continue;
      for (const std::string_view backend : backends) {
        if (backend == "propack" && !suite.propack()) continue;
        suite.add(name_of(row, backend),
                  [=] { return median_run([=] { return solve(row.m, backend); }); });
      }
    }
    print(suite.run());
  });
}
