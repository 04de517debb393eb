#include <atomic>

#include "support/backends.hpp"
#include "support/planted.hpp"

TEST_CASE("each part runs once, and an exception in one reaches the caller") {
  std::array<std::atomic<int>, 9> runs{};
  blws::detail::for_each_part(9, [&](int part) { ++runs.at(part); });
  for (const auto& count : runs) CHECK(count == 1);
  const int failing = GENERATE(0, 8);
  CHECK_THROWS_AS(blws::detail::for_each_part(9,
                                              [&](int part) {
                                                if (part == failing) throw std::bad_alloc();
                                              }),
                  std::bad_alloc);
  CHECK_FALSE(blws::detail::in_parallel_part());
}

TEST_CASE("threads are set aside while they lose time, for longer each time") {
  blws::detail::ThreadAccount account;
  account.record(0, 0.001, 0.002);
  CHECK(account.threads_pay(0));
  account.record(1, 0.01, 0.002);
  CHECK_FALSE(account.threads_pay(1.005));
  CHECK(account.threads_pay(1.015));
  account.record(2, 0.01, 0.002);
  CHECK_FALSE(account.threads_pay(2.015));
  account.record(3, 0.1, 0.2);
  account.record(4, 0.01, 0.002);
  CHECK(account.threads_pay(4));
}

#ifdef _OPENMP
TEST_CASE("solvers work inside a user's parallel region", "[large]") {
  const planted::Corrupted problem(300, 300, 10, 0.05);
  const int threads = GENERATE(1, 2);
  std::array<double, 2> errors{};
#pragma omp parallel for num_threads(threads)
  for (int k = 0; k < 2; ++k)
    errors.at(k) = problem.truth.error(blws::robust_pca(problem.D).low_rank);
  CHECK(std::max(errors[0], errors[1]) < 1e-5);
}

TEST_CASE("one thread and several give the same answers", "[large]") {
  const planted::Corrupted corrupted(400, 300, 10, 0.05);
  const planted::Sampled ratings(1200, 200, 4, 0.2, 1, 0.5);
  const planted::Sampled table(3000, 20, 6, 0.8, 2, 0.3);
  const auto answers = [&](int threads) {
    const int before = omp_get_max_threads();
    omp_set_num_threads(threads);
    std::array all{wide(blws::robust_pca(corrupted.D).low_rank),
                   wide<double>(blws::partial_svd(corrupted.D, 5)),
                   wide(blws::complete(ratings.seen).dense()),
                   wide(blws::complete(table.seen, {.covariance_ridge = 0.01}).dense())};
    omp_set_num_threads(before);
    return all;
  };
  const auto alone = answers(1);
  const auto together = answers(3);
  const std::array tolerances{1e-6, 1e-7, 1e-3, 1e-9};
  for (std::size_t k = 0; k < alone.size(); ++k)
    CHECK(relative_error(together.at(k), alone.at(k)) < tolerances.at(k));
}
#endif
