#include "support/backends.hpp"

namespace {

namespace video = blws::detail;

/// The number of each pixel's shape, by spreading the least index until nothing changes.
std::vector<Index> flooded(const video::Grid& grid, const video::Marks& marks, std::uint8_t value) {
  std::vector<Index> least(marks.size());
  std::iota(least.begin(), least.end(), 0);
  for (bool changed = true; std::exchange(changed, false);) {
    for (Index p = 0; p < grid.pixels(); ++p) {
      for (Index q = 0; q < grid.pixels(); ++q) {
        const Index dx = std::abs(p % grid.width - q % grid.width);
        const Index dy = std::abs(p / grid.width - q / grid.width);
        const bool touch = value == 1 ? std::max(dx, dy) == 1 : dx + dy == 1;
        if (!touch || marks[p] != value || marks[q] != value || least[q] >= least[p]) continue;
        least[p] = least[q];
        changed = true;
      }
    }
  }
  return least;
}

}  // namespace

TEST_CASE("shapes are the sets that a flood fill finds") {
  Random random(GENERATE(range(0, 8)));
  const std::uint8_t value = GENERATE(0, 1);
  const video::Grid grid{11, 9};
  video::Marks marks(99);
  for (std::uint8_t& mark : marks) mark = random.uniform() < 0.42 ? 1 : 0;
  const std::vector<Index> expected = flooded(grid, marks, value);
  const video::Shapes shapes(grid, marks.data(), value);
  Index total = 0;
  for (Index k = 0; k < shapes.count(); ++k) {
    video::Marks found(99);
    shapes.paint(found.data(), 1, [&](Index shape) { return shape == k; });
    const Index first = std::find(found.begin(), found.end(), 1) - found.begin();
    video::Marks flood(99);
    for (Index p = 0; p < 99; ++p) flood[p] = expected[p] == first ? 1 : 0;
    CHECK(found == flood);
    total += shapes.area(k);
  }
  CHECK(total == std::count(marks.begin(), marks.end(), value));
}

TEST_CASE("on a line of pixels the labelling is the best of all") {
  Random random(GENERATE(range(0, 10)));
  constexpr Index length = 11;
  const bool upright = GENERATE(false, true);
  video::Labelling labelling(upright ? video::Grid{1, length} : video::Grid{length, 1});
  Vector<float>& costs = upright ? labelling.upper_cost : labelling.left_cost;
  for (Index p = 0; p < length; ++p) {
    labelling.evidence[p] = random.gaussian<float>();
    costs[p] = static_cast<float>(random.uniform());
  }
  video::Marks best;
  double most = -1;
  for (unsigned set = 0; set < 1U << length; ++set) {
    video::Marks marks(length);
    double gain = 0;
    for (Index p = 0; p < length; ++p) {
      marks[p] = (set >> p) & 1U;
      gain += labelling.evidence[p] * marks[p] - (p > 0 && marks[p] != marks[p - 1] ? costs[p] : 0);
    }
    if (gain > most) best = marks;
    most = std::max(most, gain);
  }
  video::Marks found(length);
  labelling.solve(found.data());
  CHECK(found == best);
}

TEST_CASE("a sample spans all its frames without a long gap, in bounded space") {
  const Index length = GENERATE(21, 100, 3333);
  const auto spacing = GENERATE(video::Spacing::even, video::Spacing::closer_lately);
  video::FrameSample sample(1, 20);
  for (Index k = 0; k < length; ++k) {
    const auto time = static_cast<float>(k);
    sample.offer(&time, spacing);
  }
  REQUIRE(sample.size() == 20);
  CHECK(*sample.in_order(0) == 0);
  CHECK(*sample.in_order(19) == static_cast<float>(length - 1));
  for (Index k = 1; k < 20; ++k) {
    const double gap = *sample.in_order(k) - *sample.in_order(k - 1);
    CHECK(gap > 0);
    CHECK(gap <= (spacing == video::Spacing::even ? 2 : 4) * static_cast<double>(length) / 19);
  }
}

TEST_CASE("the quantiles of pixels are those of their known values") {
  Matrix<float> values = Random(3).gaussian<float>(300, 11);
  values.col(4).setConstant(NAN);
  values.row(299).setConstant(NAN);
  video::Floats found(300, 77);
  video::pixel_quantiles(300, 11, 0.25F, found.data(), [&](video::Range r, Index j, float* to) {
    std::copy_n(&values(r.begin, j), r.size, to);
  });
  double worst = 0;
  for (Index p = 0; p < 299; ++p) {
    std::vector<float> known;
    for (Index j = 0; j < 11; ++j) {
      if (j != 4) known.push_back(values(p, j));
    }
    std::sort(known.begin(), known.end());
    worst = std::max<double>(worst, std::abs(found[p] - known[2]) / (known[9] - known[0]));
  }
  CHECK(worst < 1e-3);
  CHECK(found[299] == 77);
}
