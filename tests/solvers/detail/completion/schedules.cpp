#include "support/backends.hpp"

TEST_CASE("the level falls gently while the rank grows, then fast, and never below its floor") {
  blws::detail::Continuation continuation(1, 1e-3);
  continuation.lower({.whole = false}, false);
  CHECK(continuation.level() == 1);
  continuation.lower({.whole = true, .rank_grew = true}, false);
  CHECK(continuation.level() == 0.5);
  continuation.lower({.whole = true}, false);
  CHECK(continuation.level() == Approx(0.05));
  continuation.lower({.stationarity = 1, .whole = true}, true);
  CHECK(continuation.level() == Approx(0.05));
  continuation.lower({.whole = true}, false);
  continuation.lower({.whole = true}, false);
  CHECK(continuation.level() == 1e-3);
  CHECK(continuation.at_floor());
}

TEST_CASE("SVT's step is halved after repeated or large overshoots, unless it is stable anyway") {
  blws::detail::SvtStep step{.delta = 12, .last_norm = 1};
  CHECK_FALSE(step.shortened(1.1, false));
  CHECK_FALSE(step.shortened(1.2, true));
  CHECK_FALSE(step.shortened(1.3, true));
  CHECK(step.shortened(1.4, true));
  CHECK(step.shortened(5, true));
  CHECK(step.delta == 3);
  CHECK_FALSE(blws::detail::SvtStep{.delta = 1.5, .last_norm = 1}.shortened(5, true));
}
