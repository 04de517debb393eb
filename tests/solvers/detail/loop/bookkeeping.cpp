#include "support/backends.hpp"
#include "support/memory_store.hpp"

using blws::detail::Checkpointer;

TEST_CASE("progress ends a solve at convergence, divergence, its limit or a cancellation") {
  const auto ending = [](double residual, bool converged, const blws::Callback& callback) {
    blws::detail::Progress progress(callback, 3, {});
    progress.report.primal_residual = residual;
    while (progress.proceed(converged)) continue;
    return std::pair(progress.report.status, progress.report.iterations);
  };
  CHECK(ending(0, true, {}) == std::pair(blws::Status::converged, Index{1}));
  CHECK(ending(NAN, true, {}) == std::pair(blws::Status::diverged, Index{1}));
  CHECK(ending(1, false, {}) == std::pair(blws::Status::iteration_limit, Index{3}));
  CHECK(ending(1, false, cancel_at(2)) == std::pair(blws::Status::cancelled, Index{2}));
}

TEST_CASE("the step that should meet the test is verified, and all are once a value was missed") {
  blws::detail::Verification verification;
  verification.after_step(5, 100);
  verification.after_step(5, 30);
  CHECK_FALSE(verification.due());
  verification.after_step(5, 3);
  CHECK(verification.due());
  verification.after_step(6, 500);
  verification.after_step(6, 400);
  CHECK(verification.due());
}

TEST_CASE("nested loops each resume their own part of a checkpoint") {
  MemoryStore store;
  const auto run = [&](int problem, Index outer, Eigen::MatrixXd inner) {
    Checkpointer checkpointer(&store, {},
                              [&](auto& fingerprint, auto) { fingerprint.add_numbers(problem); });
    const Checkpointer::Section first(checkpointer, [&](auto& archive) { archive.numbers(outer); });
    const Checkpointer::Section second(checkpointer, [&](auto& archive) { archive.matrix(inner); });
    checkpointer.save_if_due();
    return std::tuple(second.resumed(), outer, inner.sum());
  };
  CHECK(run(1, 7, Eigen::MatrixXd::Ones(2, 3)) == std::tuple(false, Index{7}, 6.0));
  CHECK(run(1, 0, {}) == std::tuple(true, Index{7}, 6.0));
  CHECK_THROWS_WITH(run(2, 0, {}), says("other data"));
  store.checkpoints.rbegin()->second.pop_back();
  CHECK_THROWS_WITH(run(1, 0, {}), says("ends too early"));
}
