#include "cli/command.hpp"
#include "media/frames.hpp"

using namespace blws;

namespace {

bool in_walker(Index pixel, Index frame) {
  return pixel / 48 >= 10 && pixel / 48 < 20 && (pixel % 48 - 3 * frame % 40 + 48) % 48 < 8;
}

/// A noisy wall in rising light, with a white block that crosses it.
void write_walk(const std::filesystem::path& folder, Index count) {
  create_directory(folder);
  blws::detail::Random random(1);
  for (Index frame = 0; frame < count; ++frame) {
    RealMatrix values = 2 * random.gaussian<double>(Index{48} * 36, 1);
    for (Index p = 0; p < values.size(); ++p)
      values(p) += in_walker(p, frame) ? 245
                                       : static_cast<double>(60 + p % 48) *
                                             (1 + 0.002 * static_cast<double>(frame));
    media::write_png(folder / (std::to_string(frame) + ".png"),
                     media::to_image(values.data(), {48, 36}));
  }
}

}  // namespace

TEST_CASE("Each frame gets its mask, with a window or without") {
  const Scratch s;
  write_walk(s / "in", 75);
  const Words window =
      GENERATE(Words{}, Words{"--window", "30"}, Words{"--window", "200", "--colour"});
  for (int run = 0; run < 2; ++run)
    succeed(Words{"rpca", s / "in", "--out", s / "out", "--mask"} + window);
  const RealMatrix masks = media::read_frames(s / "out/mask").matrix<double>();
  REQUIRE(masks.cols() == 75);
  Index wrong = 0;
  for (Index k = 0; k < masks.size(); ++k)
    wrong += masks(k) != (in_walker(k % masks.rows(), k / masks.rows()) ? 255 : 0) ? 1 : 0;
  CHECK(wrong < masks.size() / 200);
  CHECK(report_in(s / "out").number("noise") == Approx(2).epsilon(0.3));
  succeed({"rpca", s / "in", "--out", s / "out", "--window", "9", "--frames", "20"});
  CHECK(count_files(s / "out/low_rank") == 20);
  CHECK_FALSE(exists(s / "out/mask"));
}

TEST_CASE("The side-by-side video has the input's frames and rate") {
  REQUIRE_FFMPEG();
  const Scratch s;
  write_walk(s / "in", 33);
  run_expecting(
      0, {"ffmpeg", "-v", "error", "-r", "7", "-i", s / "in/%d.png", "-c:v", "ffv1", s / "v.mkv"});
  succeed(Words{"rpca", s / "v.mkv", "--out", s / "out", "--video"} +
          GENERATE(Words{}, Words{"--window", "20"}));
  media::FrameReader reader(s / "out/video.mp4", {});
  CHECK(reader.shape() == media::Shape{144, 36});
  CHECK(reader.decoder().rate() == "7");
  CHECK(media::read_frames(reader, 4).images.size() == 33);
}

TEST_CASE("A stream counts unconverged windows, and Ctrl-C leaves whole frames") {
  const Scratch s;
  write_walk(s / "in", 400);
  run_expecting(1, command({"rpca", s / "in", "--out", s / "few", "--window", "20", "--frames",
                            "40", "--max-iterations", "1"}));
  CHECK(report_in(s / "few").number("unconverged_windows") == 3);

  Process running(command({"rpca", s / "in", "--out", s / "out", "--window", "20", "--mask",
                           "--tol", "0", "--max-iterations", "300"}));
  wait_until([&] { return exists(s / "out/mask/0.png"); });
  kill(running.id(), SIGINT);
  CHECK(running.wait().code == 1);
  CHECK(report_in(s / "out").text("status") == "cancelled");
  const auto done = static_cast<std::size_t>(report_in(s / "out").number("columns"));
  CHECK(done < 400);
  for (const char* folder : {"out/mask", "out/low_rank", "out/sparse"})
    CHECK(media::read_frames(s / folder).images.size() == done);
}

TEST_CASE("Flags for frames are refused elsewhere") {
  const Scratch s;
  const std::string table = s.write("t.csv", "1.5,2\n3,4\n");
  CHECK_THAT(refusal({"rpca", table, "--out", s / "out", "--window", "5"}), says("only to video"));
  CHECK_THAT(refusal({"rpca", table, "--out", s / "out", "--mask"}), says("only to frames"));
  CHECK_THAT(refusal({"rpca", table, "--out", s / "out", "--window", "5", "--duality-gap"}),
             says("cannot be used"));
  CHECK_THAT(refusal({"rpca", table, "--out", s / "out", "--noise", "loud"}), says("is loud"));
}
