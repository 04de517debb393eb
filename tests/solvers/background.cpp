#include "support/backends.hpp"
#include "support/footage.hpp"

namespace {

using blws::BackgroundMisfit;
using footage::Clip;
using footage::Film;

/// Learns from 48 frames, as the command does.
blws::BackgroundModel<> model_of(const Film& film, const blws::BackgroundOptions& options = {}) {
  const Clip& clip = film.clip();
  blws::BackgroundModel model(clip.width, clip.height, clip.channels, options);
  const Index count = std::min<Index>(48, clip.frames);
  for (Index k = 0; k < count; ++k) model.add(film.frame(k * clip.frames / count));
  model.learn();
  return model;
}

/// On twenty frames from `first` to `end`.
double f_measure(const blws::BackgroundModel<>& model, const Film& film, Index first, Index end) {
  footage::Score score;
  for (Index k = 0; k < 20; ++k) {
    const Index frame = first + (2 * k + 1) * (end - first) / 40;
    score.add(model.mask(film.frame(frame)).data(), film.clip().mask(frame));
  }
  return score.f_measure();
}

Index count_marked(const blws::MaskFrames& masks) {
  return std::count(masks.data(), masks.data() + masks.size(), 255);
}

double porch_light(double level, bool in_box, Index y, Index x, Index /*channel*/, Index frame) {
  const auto distance = static_cast<double>((y - 60) * (y - 60) + (x - 70) * (x - 70));
  const double lamp = frame >= 80 && frame < 100 ? 0.8 * std::exp(-distance / 2450) : 0;
  return (0.4 + lamp) * (in_box ? 30 : level);
}

}  // namespace

TEST_CASE("the background model masks each kind of footage with no options") {
  Clip clip{.seed = 1};
  Index first = 0;
  Index end = clip.frames;
  SECTION("calm") { clip.with_boxes(3); }
  SECTION("tiny objects") { clip.with_boxes(5, 2, 2); }
  SECTION("a shaking camera") {
    clip.with_boxes(3).camera = [](Index frame) {
      Random random(frame);
      return std::array{1.5 * random.normal(), 1.5 * random.normal(), 1.0};
    };
  }
  SECTION("a porch light") {
    clip.seed = GENERATE(1, 3, 7);
    clip.with_boxes(3).paint = porch_light;
    first = 70;
    end = 110;
  }
  SECTION("red on an equally bright green") {
    clip.channels = 3;
    clip.with_boxes(3).paint = [](double level, bool in_box, Index, Index, Index c, Index) {
      return in_box ? std::array{206, 84, 80}[c] : 0.3 * level + std::array{44, 110, 54}[c];
    };
  }
  SECTION("a dark animal in the dark half") {
    clip.boxes = {{.top = 90, .width = 15}};
    clip.paint = [](double level, bool in_box, Index y, Index, Index, Index) {
      return y < 60 ? level + 40 : 20 + 0.05 * level - (in_box ? 12 : 0);
    };
  }
  SECTION("an animal that rests, for up to three quarters of the time") {
    clip.frames = 600;
    first = 100;
    end = first + GENERATE(45, 150, 450);
    clip.boxes = {{50, 14, 14, 5, 1.3, first, end - first}};
  }
  SECTION("a small animal that rests for most of the time") {
    first = 50;
    clip.boxes = {{50, 6, 6, 5, 2, first, end - first}};
  }
  SECTION("something transparent") {
    clip.with_boxes(2).paint = [](double level, bool in_box, Index, Index, Index, Index) {
      return level / 2 + (in_box ? 90 : 0);
    };
  }
  const Film film(clip);
  const blws::BackgroundModel<> model = model_of(film);
  CHECK(f_measure(model, film, first, end) > 0.9);
  CHECK(model.report().misfit == BackgroundMisfit::none);
  CHECK(model.report().coloured == (clip.channels == 3));
}

TEST_CASE("the background has no ghost of what stood in it, and the rank of its light") {
  Clip clip{.width = 80, .height = 60, .frames = 100, .seed = GENERATE(2U, 3U)};
  clip.boxes = {{20, 14, 24, 30, 1.5, 0, 75}};
  const bool dusk = GENERATE(false, true);
  const auto light = [=](Index x, Index frame) {
    return dusk ? 1 - 4e-5 * static_cast<double>(x * (frame * 37 % 100 - 50)) : 1;
  };
  clip.paint = [=](double level, bool in_box, Index, Index x, Index, Index frame) {
    return in_box ? 15 : level * light(x, frame);
  };
  const Film film(clip);
  const blws::BackgroundModel<> model = model_of(film);
  CHECK((model.report().rank > 0) == dusk);
  const Vector<float> still = model.background();
  const Matrix<float> fitted = model.separate(film.frame(8)).background;
  double still_miss = 0;
  double fitted_miss = 0;
  for (Index p = 0; p < still.size(); ++p) {
    const double level = film.level(p / 80, p % 80);
    still_miss += std::pow(still[p] - level, 2) / 4800;
    fitted_miss += std::pow(fitted(p) - level * light(p % 80, 8), 2) / 4800;
  }
  if (!dusk) CHECK(std::sqrt(still_miss) < 1.5);
  CHECK(std::sqrt(fitted_miss) < 2);
}

TEST_CASE("a region leaves a clock out, and a least size drops specks") {
  Clip clip{.seed = 4};
  clip.with_boxes(3).paint = [](double level, bool in_box, Index y, Index x, Index, Index frame) {
    if (y >= 2 && y < 12 && x < 50)
      return Random(frame / 10 * 999 + y / 2 * 50 + x / 2).uniform() < 0.5 ? 0.0 : 255.0;
    return in_box || (y == 13 && x / 4 == frame % 40) ? 30 : level;
  };
  const Film film(clip);
  blws::Mask region = blws::Mask::Constant(120, 160, true);
  region.topLeftCorner(13, 52) = false;
  const blws::BackgroundModel<> model = model_of(film, {.region = region, .min_size = 9});
  CHECK(f_measure(model, film, 0, 150) > 0.95);
  Matrix<float> frame = film.frame(30);
  CHECK(count_marked(model.mask(frame).topRows(14 * 160)) == 0);
  CHECK(count_marked(model_of(film, {.region = region}).mask(frame).topRows(14 * 160)) == 4);
  for (Index y = 0; y < 30; ++y) std::fill_n(&frame(y * 160), 30, 255.0F);
  const blws::MaskFrames covered = model.mask(frame);
  CHECK(count_marked(covered.topRows(13 * 160)) == 0);
  CHECK(covered(14 * 160 + 5) == 255);
}

TEST_CASE("what a region leaves out has no say in the thresholds") {
  const Film film(Clip{.width = 80, .height = 60, .frames = 30}.with_boxes(1));
  blws::Mask region = blws::Mask::Constant(60, 80, true);
  region.topRows(5) = false;
  blws::BackgroundModel model(80, 60, 1, {.region = region});
  Matrix<float> frame;
  for (Index k = 0; k < 30; ++k) {
    frame = film.frame(k);
    std::fill_n(frame.data(), 400, k % 2 == 0 ? 65535.0F : -9999.0F);
    model.add(frame);
  }
  model.learn();
  CHECK(count_marked(model.mask(frame)) == 200);
}

TEST_CASE("cells of several pixels keep sharp outlines, tiny objects and the background's detail") {
  const Index side = GENERATE(2, 3);
  Clip clip{.width = 203, .height = 151, .frames = 60, .seed = 5};
  const Film film(GENERATE(true, false) ? clip.with_boxes(2, 21, 31) : clip.with_boxes(5, 2, 2));
  const blws::BackgroundModel<> model = model_of(film, {.cell_size = side});
  CHECK(f_measure(model, film, 0, 60) > 0.9);
  const Vector<float> still = model.background();
  double miss = 0;
  for (Index p = 0; p < still.size(); ++p)
    miss += std::abs(still[p] - film.level(p / 203, p % 203));
  CHECK(miss / static_cast<double>(still.size()) < 1);
  CHECK(blws::BackgroundModel(1920, 1080, 3).cell_size() == 4);
}

TEST_CASE("masks do not depend on the unit, the offset or missing values") {
  const Film film(Clip{.width = 80, .height = 60, .frames = 30, .seed = 6}.with_boxes(1));
  const float unit = GENERATE(1e-9F, 257.0F, 1e12F);
  const float offset = GENERATE(-100.0F, 30000.0F);
  const auto frame = [&](Index number) {
    Matrix<float> values = film.frame(number);
    for (Index k = 0; k < values.size(); ++k)
      values(k) = k < 80 || (k + number) % 97 == 0 ? NAN : unit * (values(k) + offset);
    return values;
  };
  blws::BackgroundModel model(80, 60, 1, {}, blws::FullSvd<float>());
  for (Index k = 0; k < 30; ++k) model.add(frame(k));
  model.learn();
  footage::Score score;
  for (Index k = 0; k < 30; k += 3) score.add(model.mask(frame(k)).data(), film.clip().mask(k));
  CHECK(score.f_measure() > 0.98);
  CHECK(blws::detail::all_finite(model.background()));
}

TEST_CASE("one pass gives each mask at once, and follows a lamp that comes on") {
  Clip clip{.seed = 7};
  clip.with_boxes(3).paint = porch_light;
  const Film film(clip);
  blws::BackgroundModel model(160, 120, 1, {.sample = 24});
  footage::Score score;
  for (Index frame = 0; frame < 120; ++frame) {
    const blws::MaskFrames mask = model.apply(film.frame(frame));
    if (frame >= 30) score.add(mask.data(), clip.mask(frame));
  }
  CHECK(score.f_measure() > 0.85);
  CHECK(model.report().frames == 120);
  CHECK(model.report().learnings < 20);
}

TEST_CASE("a camera that turns to infrared is masked before and after, in one pass or two") {
  Clip clip{.frames = 200, .seed = GENERATE(10U, 11U)};
  clip.with_boxes(3).paint = [](double level, bool in_box, Index y, Index x, Index, Index frame) {
    const auto distance = static_cast<double>((y - 70) * (y - 70) + (x - 80) * (x - 80));
    if (frame < 80) return in_box ? 10 : level;
    return in_box ? 245 : 0.3 * level + 110 * std::exp(-distance / 4000);
  };
  const Film film(clip);
  const blws::BackgroundModel<> whole = model_of(film);
  CHECK(std::min(f_measure(whole, film, 0, 80), f_measure(whole, film, 80, 200)) > 0.85);
  CHECK(whole.report().misfit == BackgroundMisfit::none);

  blws::BackgroundModel live(160, 120, 1, {.sample = 24});
  footage::Score score;
  for (Index frame = 0; frame < 150; ++frame) {
    const blws::MaskFrames mask = live.apply(film.frame(frame));
    if (frame >= 130) score.add(mask.data(), clip.mask(frame));
  }
  CHECK((score.f_measure() > 0.8 && live.report().misfit == BackgroundMisfit::none));
}

TEST_CASE("a moving camera and a covered picture are reported") {
  Clip clip{.frames = 48, .seed = GENERATE(8U, 9U)};
  BackgroundMisfit expected = BackgroundMisfit::moving_camera;
  SECTION("a pan") {
    clip.camera = [](Index k) { return std::array{0.4 * static_cast<double>(k), 0.0, 1.0}; };
  }
  SECTION("a zoom") {
    clip.camera = [](Index k) { return std::array{0.0, 0.0, 1 + 0.005 * static_cast<double>(k)}; };
  }
  SECTION("a crowd") {
    expected = BackgroundMisfit::covered;
    clip.with_boxes(45, 24, 30).paint = [](double level, bool in_box, Index y, Index x, Index,
                                           Index frame) {
      return in_box ? 255 * Random(frame * 9999 + y / 9 * 40 + (x + frame) / 7).uniform() : level;
    };
  }
  SECTION("leaves before the lens") {
    expected = BackgroundMisfit::covered;
    clip.paint = [](double level, bool, Index y, Index x, Index, Index frame) {
      const double turn = static_cast<double>(frame);
      const auto stripe = [&](double across, double down) {
        const double at = across * static_cast<double>(x) + down * static_cast<double>(y);
        return static_cast<Index>(20 + at / 25 + std::sin(at / 9 + turn));
      };
      Random leaf(frame * 9999 + stripe(std::cos(turn), std::sin(turn)) * 50 +
                  stripe(std::sin(3 * turn), std::cos(3 * turn)));
      return leaf.uniform() < 0.8 ? 255 * leaf.uniform() : level;
    };
  }
  CHECK(model_of(Film(clip)).report().misfit == expected);
}

TEST_CASE("the background model takes any size and length, and blank footage has no mask") {
  const Index width = GENERATE(1, 2, 17, 40);
  const Index height = GENERATE(1, 19);
  const float level = GENERATE(0.0F, 7.5F, NAN);
  blws::BackgroundModel model(width, height, 3,
                              {.sample = 9, .cell_size = std::min<Index>(width, 2)});
  for (const Index count : {0, 1, 1, 2, 12})
    CHECK(count_marked(model.apply(Matrix<float>::Constant(3 * width * height, count, level))) ==
          0);
  CHECK(model.report().misfit == BackgroundMisfit::none);
  if (!std::isnan(level)) CHECK(model.background()[0] == level);
}

TEST_CASE("the background model names what is wrong, and a bad frame changes nothing") {
  blws::BackgroundModel model(4, 3);
  Matrix<float> frames = Matrix<float>::Ones(12, 3);
  CHECK_THROWS_WITH(model.learn(), says("no frames"));
  CHECK_THROWS_WITH(model.mask(frames), says("has not learnt"));
  CHECK_THROWS_WITH(model.background(), says("has not learnt"));
  CHECK_THROWS_WITH(model.add(Matrix<float>::Ones(11, 1)), says("11 x 1; it must be 12 x 1"));
  frames(11, 2) = INFINITY;
  CHECK_THROWS_WITH(model.apply(frames), says("frames(11, 2) is inf"));
  CHECK(model.report().frames == 0);
  CHECK_THROWS_WITH(blws::BackgroundModel(0, 3), says("3 x 0"));
  CHECK_THROWS_WITH(blws::BackgroundModel(4, 3, 1, {.sample = 2}), says("sample is 2"));
  CHECK_THROWS_WITH(blws::BackgroundModel(4, 3, 1, {.cell_size = 0}), says("cell_size is 0"));
  CHECK_THROWS_WITH(blws::BackgroundModel(4, 3, 1, {.region = blws::Mask::Constant(4, 3, true)}),
                    says("the region is 4 x 3"));
  CHECK_THROWS_WITH(blws::BackgroundModel(4, 3, 1, {.region = blws::Mask::Constant(3, 4, false)}),
                    says("the region is empty"));
}

TEMPLATE_TEST_CASE("the same rule masks frames whose background is given", "", ALL_SCALARS) {
  Clip clip{.width = 80, .height = 60, .frames = 60, .seed = 10};
  const Film film(clip.with_boxes(1).with_boxes(1, 2, 2));
  const auto unit = blws::detail::to_real<TestType>(GENERATE(1e-20, 1.0));
  blws::ForegroundMask mask(80, 60);
  footage::Score score;
  for (const Index number : {0, 9, 30}) {
    const Matrix<float> seen = film.frame(number);
    Matrix<TestType> frame(4800, 1);
    Matrix<TestType> background(4800, 1);
    for (Index p = 0; p < 4800; ++p) {
      frame(p) = unit * seen(p);
      background(p) = unit * blws::detail::to_real<TestType>(film.level(p / 80, p % 80));
    }
    score.add(mask(frame, background).data(), film.clip().mask(number));
  }
  CHECK(score.f_measure() > 0.98);
}
