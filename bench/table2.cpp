// Table 2 of Lin and Wei: SVT for matrix completion.

#include <array>

#include "harness.hpp"
#include "propack.hpp"

namespace {

using namespace bench;

struct Published {
  double seconds;
  int iterations;
  double error;
};

struct Row {
  Index m;
  Index r;
  double oversampling;
  Published lanczos;
  Published blws;
  std::uint64_t seed = 1;
};

constexpr std::array<Row, 8> rows{{
    {5000, 10, 6, {72.57, 123, 1.73e-4}, {20.02, 123, 1.74e-4}},
    {5000, 50, 5, {438.81, 107, 1.63e-4}, {279.08, 108, 1.55e-4}},
    {5000, 100, 4, {1783.26, 122, 1.73e-4}, {1175.91, 122, 1.74e-4}},
    {10000, 10, 6, {135.90, 123, 1.68e-4}, {42.80, 123, 1.70e-4}},
    {10000, 50, 5, {1156.25, 110, 1.58e-4}, {736.01, 110, 1.60e-4}},
    // On the first draw of this size an eleventh value reaches the threshold, so a second follows.
    {20000, 10, 6, {251.13, 123, 1.74e-4}, {101.47, 124, 1.68e-4}},
    {20000, 10, 6, {251.13, 123, 1.74e-4}, {101.47, 124, 1.68e-4}, 2},
    {30000, 10, 6, {449.34, 124, 1.75e-4}, {171.40, 125, 1.69e-4}},
}};
constexpr std::array backends{"propack", "lanczos", "blws", "blws-paper-step"};

std::string name_of(const Row& row, std::string_view backend) {
  return fmt::format("table2/{}/{}/seed{}/{}", row.m, row.r, row.seed, backend);
}

double share_of(const Row& row) { return planted::oversampled(row.m, row.r, row.oversampling); }

Figures solve(const Row& row, std::string_view name) {
  reset_peak_memory();
  const planted::Sampled problem(row.m, row.m, row.r, share_of(row), row.seed);
  if (name == "propack") return solve_on_propack("svt", entry_table(problem.seen), problem.truth);
  Index longer = 0;
  const auto fit = with_backend(
      name,
      [&](auto backend) {
        return blws::complete(problem.seen, blws::CompletionOptions::paper(row.m, row.m), backend);
      },
      &longer);
  Figures figures = figures_of(fit.report, problem.truth.error(fit.low_rank));
  figures["megabytes"] = peak_megabytes();
  figures["longer_iterations"] = static_cast<double>(longer);
  return figures;
}

void print(const std::map<std::string, Figures>& results) {
  fmt::print(
      "\n| m | r | s/d_r | s/m^2 | seed | backend | seconds | iterations (with more than one step) "
      "| rank | error | over PROPACK | over lanczos "
      "| peak MB | "
      "paper: seconds, iterations, error, speed-up "
      "|\n|---|---|---|---|---|---|---|---|---|---|---|---|---|---|\n");
  for (const Row& row : rows) {
    for (const std::string_view backend : backends) {
      if (!results.contains(name_of(row, backend))) continue;
      const Figures& f = results.at(name_of(row, backend));
      const Published& paper = backend.starts_with("blws") ? row.blws : row.lanczos;
      fmt::print(
          "| {} | {} | {} | {:.3f} | {} | {}{} | {:.2f} | {} | {} | {:.2e} | {} | {} | {} | {}, "
          "{}, "
          "{:.2e}, {:.1f} |\n",
          row.m, row.r, row.oversampling, share_of(row), row.seed, backend,
          f.at("converged") > 0 ? "" : " (not converged)", f.at("seconds"),
          iterations_of(f, backend), f.at("rank"), f.at("error"),
          speed_up(results, name_of(row, "propack"), f),
          speed_up(results, name_of(row, "lanczos"), f), cell(f, "megabytes"), paper.seconds,
          paper.iterations, paper.error, row.lanczos.seconds / paper.seconds);
    }
  }
}

}  // namespace

int main(int argc, char** argv) {
  return run_suite(argc, argv, [](Suite& suite) {
    for (const Row& row : rows) {
      if (!suite.full() && (row.m > 10000 || row.r > 10)) continue;
      for (const std::string_view backend : backends) {
        if (backend == "propack" && !suite.propack()) continue;
        suite.add(name_of(row, backend),
                  [=] { return median_run([=] { return solve(row, backend); }); });
      }
    }
    print(suite.run());
  });
}
