#include "media/frames.hpp"

#include "cli/command.hpp"

using namespace blws;

namespace {

/// A fixed coloured pattern, with a white square at a place that depends on the frame.
media::Image test_frame(int frame) {
  const media::Shape shape{32, 24, 3};
  media::Image image{shape, std::vector<float>(shape.size())};
  for (Index k = 0; k < shape.size(); ++k) {
    const Index x = k / 3 % 32;
    const Index y = k / 3 / 32;
    const bool square = frame >= 0 && x / 4 == frame % 8 && y / 4 == frame / 8;
    image.pixels[k] = static_cast<float>(square ? 255 : 60 + x + y + 20 * (k % 3));
  }
  return image;
}

void write_test_frames(const std::filesystem::path& folder) {
  create_directory(folder);
  for (int k = 0; k < 24; ++k)
    media::write_png(folder / ("f" + std::to_string(k) + ".png"), test_frame(k));
}

}  // namespace

TEST_CASE("clean gives footage pictures, and takes the moving square out") {
  const Scratch s;
  write_test_frames(s / "in");
  succeed({"clean", s / "in", "--out", s / "out", "--colour"});
  for (const std::string folder : {"low_rank", "cleaned"}) {
    CHECK(media::read_image(s / ("out/" + folder + "/f9.png"), media::Channels::colour).pixels ==
          test_frame(-1).pixels);
  }
  CHECK(report_in(s / "out").number("flagged") == 24 * 16 * 3);
  CHECK(io::read_npy<double>(s / "out/scores.npy").cols() == 24);
  CHECK(exists(s / "out/overview.png"));
  CHECK(!exists(s / "out/cells.csv"));
}

TEST_CASE("Images come in natural order, and rpca takes the moving square out") {
  const Scratch s;
  write_test_frames(s / "in");
  const media::Frames frames = media::read_frames(s / "in", {.frames = 11, .scale = 0.25});
  CHECK(frames.names.at(2) == "f2");
  CHECK(frames.names.back() == "f10");
  CHECK(frames.shape() == media::Shape{8, 6, 1});
  CHECK(frames.matrix<double>()(10, 10) == 255);

  succeed({"rpca", s / "in", "--out", s / "out", "--colour"});
  CHECK(media::read_image(s / "out/low_rank/f9.png", media::Channels::colour).pixels ==
        test_frame(-1).pixels);
  const media::Image foreground = media::read_image(s / "out/sparse/f9.png");
  CHECK(std::count(foreground.pixels.begin(), foreground.pixels.end(), 0) == 32 * 24 - 16);
  CHECK(media::read_image(s / "out/overview.png").shape.width > 5 * 192);

  CHECK_THAT(refusal({"rpca", s / "in", "--out", s / "in"}), says("alter the input"));
  CHECK_THAT(refusal({"rpca", s / "out/sparse", "--out", s / "out"}), says("overwrite"));
  media::write_png(s / "in/f5.png", media::resized(test_frame(5), 16, 12));
  CHECK_THAT(refusal({"rpca", s / "in", "--out", s / "out"}), says("f5.png: is 16 x 12"));
  s.write("in/f5.png", contents(s / "in/f4.png").substr(0, 100));
  CHECK_THAT(refusal({"rpca", s / "in", "--out", s / "out"}), says("f5.png: the image is damaged"));
}

TEST_CASE("A video with an awkward name is read through ffmpeg") {
  REQUIRE_FFMPEG();
  const Scratch s;
  write_test_frames(s / "in");
  const std::string video = s / "-a b; $(c) 'd':e.mkv";
  run_expecting(0, {"ffmpeg", "-v", "error", "-r", "7", "-i", s / "in/f%d.png", "-c:v", "ffv1",
                    "file:" + video});
  const media::Frames frames = media::read_frames(video, {.channels = media::Channels::colour});
  REQUIRE(frames.images.size() == 24);
  CHECK(frames.images[13].pixels == test_frame(13).pixels);

  const Outcome outcome =
      succeed({"rpca", video, "--out", s / "out", "--frames", "20", "--scale", "0.5"});
  CHECK_THAT(outcome.out, says("20 grey frames of 16 x 12 pixels"));
  CHECK(count_files(s / "out/low_rank") == 20);
  CHECK_THAT(refusal({"rpca", s.write("bad.mp4", "not a video"), "--out", s / "out"}),
             says("ffmpeg cannot decode it"));
  const Words without_ffmpeg = {
      "env", "PATH=" + (s / "in").string(), BLWS_COMMAND, "rpca", video, "--out", s / "out"};
  CHECK_THAT(run_expecting(2, without_ffmpeg).errors, says("video needs ffmpeg"));
}

TEST_CASE("A 3-D array is a stack of frames, in and out") {
  const Scratch s;
  const RealMatrix truth = planted(48, 40);
  io::detail::write_atomically(s / "d.npy", [&](std::ostream& out) {
    io::detail::write_npy_band<double>(out,
                                       {.rows = 48, .cols = 40, .dimensions = 3, .frame_width = 8},
                                       0, spoiled(truth, 0.02, 20));
  });
  succeed({"rpca", s / "d.npy", "--out", s / "out"});
  CHECK_THAT(contents(s / "out/low_rank.npy").substr(10, 100), says("(40, 6, 8)"));
  CHECK(relative_error(io::read_npy<double>(s / "out/low_rank.npy"), truth) < 1e-4);
  CHECK(media::read_image(s / "out/sparse/frame_000040.png").shape == media::Shape{8, 6, 1});
}
