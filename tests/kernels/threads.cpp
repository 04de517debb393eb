#include <atomic>
#include <thread>

#ifndef _WIN32
#include <sys/wait.h>
#include <unistd.h>
#endif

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

TEST_CASE("a watch stops a solve at any point, and a stream then loses nothing") {
  struct Countdown final : blws::detail::Watch {
    int left = 0;
    void check() override {
      if (--left == 0) throw blws::detail::Interrupted();
    }
  };
  const planted::Corrupted problem(60, 50, 2, 0.02);
  for (const int checks : {1, 30, 100, 200}) {
    blws::RobustPcaStream<blws::AutoSvd<double>> stream({.window = 10, .step = 10, .noise = 0.01});
    Countdown watch;
    watch.left = checks;
    REQUIRE_THROWS_AS(stream.push(problem.D), blws::detail::Interrupted);
    const auto first = stream.push(problem.D.leftCols(0));
    CHECK((first.first == 0 && first.count() >= 10));
    CHECK(first.data == problem.D.leftCols(first.count()));
    CHECK((first.background + first.sparse - first.data).cwiseAbs().maxCoeff() < 0.1);
    watch.left = checks;
    CHECK_THROWS_AS(blws::complete(blws::Observations<double>(problem.D)),
                    blws::detail::Interrupted);
  }
}

#ifdef _OPENMP
TEST_CASE("teams for any number of parts are the same threads") {
  const int before = omp_get_max_threads();
  omp_set_num_threads(5);
  std::atomic<int> newcomers = 0;
  for (int round = 0; round < 20; ++round) {
    std::exception_ptr failure;
    const int parts = round % 2 == 0 ? 5 : 2;
    std::atomic<int> arrived = 0;
    const auto meet = [&](int) {
      static thread_local bool known = false;
      newcomers += std::exchange(known, true) ? 0 : 1;
      for (++arrived; arrived < std::min(parts, omp_get_num_threads());) std::this_thread::yield();
    };
    blws::detail::run_team(parts, meet, failure);
  }
  omp_set_num_threads(before);
  CHECK(newcomers <= 5);
}

TEST_CASE("the default team heeds a quota, and a given one does not") {
  using blws::detail::default_team;
  const blws::detail::DefaultTeam before =
      std::exchange(default_team(), {omp_get_max_threads(), 1});
  CHECK(blws::detail::available_threads() == 1);
  ++default_team().cores;
  CHECK(blws::detail::available_threads() == omp_get_max_threads());
  default_team() = before;
}

#ifndef _WIN32
TEST_CASE("a forked child solves after its parent has used threads") {
  const planted::Corrupted problem(300, 300, 10, 0.05);
  std::exception_ptr failure;
  blws::detail::run_team(
      2, [](int) {}, failure);
  const pid_t child = fork();
  if (child == 0) {
    alarm(60);
    _exit(problem.truth.error(blws::robust_pca(problem.D).low_rank) < 1e-5 ? 0 : 1);
  }
  int status = -1;
  waitpid(child, &status, 0);
  CHECK(status == 0);
}
#endif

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
