// The hot loops, one at a time.

#include "harness.hpp"

namespace {

using namespace blws::detail;
using blws::Index;
using Eigen::MatrixXd;

void count_flops(benchmark::State& state, Index each) {
  state.counters["flops"] =
      benchmark::Counter(static_cast<double>(each), benchmark::Counter::kIsIterationInvariantRate);
}

void dense_product(benchmark::State& state) {
  const Index m = state.range(0);
  const MatrixXd A = Random(1).gaussian<double>(m, m);
  const MatrixXd X = Random(2).gaussian<double>(m, state.range(1));
  MatrixXd Y = X;
  for ([[maybe_unused]] auto iteration : state) multiply<double>(Form::plain, A, X, Y);
  count_flops(state, 2 * m * X.size());
}

void orthonormalisation(benchmark::State& state) {
  Random random;
  const MatrixXd X = random.gaussian<double>(state.range(0), state.range(1));
  MatrixXd Q;
  for ([[maybe_unused]] auto iteration : state) {
    Q = X;
    orthonormalise<double>(Q, 0, {{}, &random});
  }
}

void small_eigenproblem(benchmark::State& state) {
  const MatrixXd gram =
      lower_gram<double>(Random(1).gaussian<double>(state.range(0), state.range(0)), {});
  for ([[maybe_unused]] auto iteration : state) {
    MatrixXd G = gram;
    hermitian_eigen<double>(G, {});
  }
}

enum class Sparse { gather, scatter, sampled };

void sparse_product(benchmark::State& state, Sparse kind) {
  const Index m = state.range(0);
  const planted::Sampled problem(m, m, 10, planted::oversampled(m, 10, 6));
  Sampling<double> map(problem.seen, {});
  const auto A = map.adjoint(problem.seen.values().data());
  const MatrixXd X = Random(2).gaussian<double>(m, state.range(1));
  MatrixXd Y = X;
  Eigen::VectorXd samples(map.size);
  for ([[maybe_unused]] auto iteration : state) {
    if (kind == Sparse::gather) A.apply(X, Y);
    if (kind == Sparse::scatter) A.apply_adjoint(X, Y);
    if (kind == Sparse::sampled) map.measure(X, X, nullptr, 1, samples.data());
  }
  count_flops(state, 2 * map.size * X.cols());
}

}  // namespace

int main(int argc, char** argv) {
  return bench::run_suite(argc, argv, [](bench::Suite& suite) {
    const auto timed = [](auto* entry) {
      return entry->UseRealTime()->Unit(benchmark::kMillisecond);
    };
    using benchmark::RegisterBenchmark;
    timed(RegisterBenchmark("dense_product", dense_product))->ArgsProduct({{2000}, {1, 8, 200}});
    timed(RegisterBenchmark("orthonormalisation", orthonormalisation))
        ->Args({2000, 200})
        ->Args({30000, 12});
    timed(RegisterBenchmark("small_eigenproblem", small_eigenproblem))->Arg(200);
    for (const auto& [name, kind] : {std::pair{"sparse_gather", Sparse::gather},
                                     {"sparse_scatter", Sparse::scatter},
                                     {"sparse_sampled", Sparse::sampled}}) {
      timed(RegisterBenchmark(name, sparse_product, kind))
          ->ArgsProduct({{5000, 30000}, {1, 12, 32}});
    }
    suite.run();
  });
}
