#include <sys/stat.h>

#include "cli/command.hpp"
#include "media/frames.hpp"
#include "support/footage.hpp"

using namespace blws;

namespace {

/// A red box on an equally bright green.
footage::Clip red_on_green(Index frames) {
  footage::Clip clip{.width = 64, .height = 48, .channels = 3, .frames = frames};
  clip.with_boxes(1).paint = [](double level, bool in_box, Index, Index, Index c, Index) {
    return in_box ? std::array{206, 84, 80}[c] : 0.3 * level + std::array{44, 110, 54}[c];
  };
  return clip;
}

void write_clip(const std::filesystem::path& folder, const footage::Clip& clip,
                media::Depth depth = media::Depth::eight) {
  create_directory(folder);
  const footage::Film film(clip);
  const media::Shape shape{static_cast<int>(clip.width), static_cast<int>(clip.height),
                           static_cast<int>(clip.channels)};
  for (Index k = 0; k < clip.frames; ++k) {
    media::Image image = media::to_image(film.frame(k).data(), shape, depth);
    for (float& value : image.pixels) value += depth == media::Depth::sixteen ? 30000 : 0;
    media::write_png(folder / (std::to_string(k) + ".png"), image);
  }
}

/// At ten frames a second, and without loss.
std::string write_video(const Scratch& s, const footage::Clip& clip, const std::string& name) {
  write_clip(s / "in", clip);
  run_expecting(
      0, {"ffmpeg", "-v", "error", "-r", "10", "-i", s / "in/%d.png", "-c:v", "ffv1", s / name});
  return s / name;
}

double score_of(const std::filesystem::path& out, const footage::Clip& clip) {
  const media::Frames masks = media::read_frames(out / "mask");
  REQUIRE(std::ssize(masks.images) == clip.frames);
  footage::Score score;
  for (Index k = 0; k < clip.frames; ++k) score.add(masks.images[k].pixels.data(), clip.mask(k));
  return score.f_measure();
}

Index count_lines(const std::filesystem::path& file) {
  const std::string text = contents(file);
  return std::count(text.begin(), text.end(), '\n');
}

}  // namespace

TEST_CASE("video writes masks, the background and the motion, and rpca the same masks") {
  const Scratch s;
  const footage::Clip clip = red_on_green(60);
  write_clip(s / "in", clip);
  CHECK_THAT(succeed({"video", s / "in", "--out", s / "out", "--layers", "--rate", "8"}).out,
             says("60 colour frames of 64 x 48"));
  CHECK(score_of(s / "out", clip) > 0.97);
  CHECK(report_in(s / "out").texts("warnings").empty());
  CHECK(report_in(s / "out").number("mask_share") == Approx(200.0 / 3072).epsilon(0.05));
  CHECK(count_lines(s / "out/motion.csv") == 61);
  CHECK_THAT(contents(s / "out/motion.csv"), says("frame,seconds,share\n1,0,0.06"));
  CHECK_THAT(contents(s / "out/motion.csv"), says("\n60,7.375,0.06"));
  CHECK(media::read_image(s / "out/overview.png").shape.width > 5 * 192);

  const auto red_in = [&](const std::string& name) {
    const media::Image image = media::read_image(s / name, media::Channels::colour);
    return image.pixels[image.shape.at(clip.boxes[0].top + 9, clip.boxes[0].left(7, 54) + 5)];
  };
  CHECK(red_in("out/background.png") < 110);
  CHECK(red_in("out/background/7.png") < 110);
  CHECK(red_in("out/foreground/7.png") == red_in("in/7.png"));
  CHECK(red_in("out/foreground/20.png") == 0);

  succeed(Words{"rpca", s / "in", "--out", s / "split", "--mask"} +
          GENERATE(Words{}, Words{"--window", "20"}));
  CHECK(media::read_frames(s / "split/mask").matrix<double>() ==
        media::read_frames(s / "out/mask").matrix<double>());
}

TEST_CASE("video keeps 16 bits and grey, and takes a region and a least size") {
  const Scratch s;
  footage::Clip clip{.width = 64, .height = 48, .frames = 30};
  write_clip(s / "in", clip.with_boxes(1), media::Depth::sixteen);
  const Words words = {"video", s / "in", "--out", s / "out"};
  CHECK_THAT(succeed(words).out, says("30 grey frames of 64 x 48 pixels, 16-bit"));
  CHECK(score_of(s / "out", clip) > 0.97);
  CHECK(media::read_image(s / "out/background.png").pixels[0] ==
        Approx(30000 + footage::Film(clip).level(0, 0)).margin(2));

  succeed(words + Words{"--min-size", "300"});
  CHECK(report_in(s / "out").number("mask_share") == 0);

  media::Image region{{64, 48}, std::vector<float>(3072, 1)};
  std::fill_n(region.pixels.begin(), 64 * (clip.boxes[0].top + 10), 0);
  media::write_png(s / "region.png", region);
  succeed(words + Words{"--region", s / "region.png"});
  CHECK(report_in(s / "out").number("mask_share") == Approx(100.0 / 3072).epsilon(0.05));
  media::write_png(s / "region.png", media::resized(region, 32, 24));
  CHECK_THAT(refusal(words + Words{"--region", s / "region.png"}),
             says("is 32 x 24, but the frames are 64 x 48"));
  media::write_png(s / "region.png", {{64, 48}, std::vector<float>(3072)});
  CHECK_THAT(refusal(words + Words{"--region", s / "region.png"}), says("all black"));
}

TEST_CASE("video warns of a moving camera, and loses nothing to bad input") {
  const Scratch s;
  write_clip(s / "in", {.frames = 20, .camera = [](Index k) {
                          return std::array{static_cast<double>(k), 0.0, 1.0};
                        }});
  const Words words = {"video", s / "in", "--out", s / "out"};
  CHECK_THAT(succeed(words + GENERATE(Words{}, Words{"--live"})).errors,
             says("the camera moves or zooms"));
  const std::string report = contents(s / "out/report.json");
  CHECK_THAT(report, says("\"background_fits\": false"));

  s.write("in/7.png", "torn");
  CHECK_THAT(refusal(words), says("7.png: is not a PNG"));
  CHECK_THAT(refusal({"video", s / "in/1.png", "--out", s / "out"}), says("is a single image"));
  CHECK_THAT(refusal({"video", s / "none.mp4", "--out", s / "out"}), says("cannot be opened"));
  CHECK_THAT(refusal({"video", s / "out/mask", "--out", s / "out"}), says("overwrite"));
  CHECK(contents(s / "out/report.json") == report);
  CHECK(count_files(s / "out/mask") == 20);
  CHECK_THAT(refusal({"video", s.write("out/background.tif", ""), "--out", s / "out"}),
             says("overwrite"));
  CHECK_THAT(refusal(words + Words{"--live", "--rate", "2"}), says("7.png"));
  CHECK(report_in(s / "out").text("status") == "failed");
  CHECK(count_files(s / "out/mask") == 7);
  CHECK_THAT(succeed(words + Words{"--frames", "3"}).errors, says("3 frames are too few"));
}

TEST_CASE("video takes a stack in a .npy file") {
  const Scratch s;
  footage::Clip clip{.width = 64, .height = 48, .frames = 20};
  const footage::Film film(clip.with_boxes(1));
  RealMatrix frames(3072, 20);
  for (Index k = 0; k < 20; ++k) frames.col(k) = film.frame(k).cast<double>() / 255;
  io::detail::write_atomically(s / "d.npy", [&](std::ostream& out) {
    io::detail::write_npy_band<double>(
        out, {.rows = 3072, .cols = 20, .dimensions = 3, .frame_width = 64}, 0, frames);
  });
  succeed({"rpca", s / "d.npy", "--out", s / "out", "--mask"});
  CHECK(score_of(s / "out", clip) > 0.97);
  io::write_npy(s / "flat.npy", frames);
  CHECK_THAT(refusal({"video", s / "flat.npy", "--out", s / "out"}), says("no stack of frames"));
}

TEST_CASE("video reads a file twice, one that is cut short too, and standard input once") {
  REQUIRE_FFMPEG();
  const Scratch s;
  const footage::Clip clip = red_on_green(120);
  const std::string video = write_video(s, clip, "v.mkv");
  succeed({"video", video, "--out", s / "out", "--video"});
  CHECK(score_of(s / "out", clip) > 0.97);
  CHECK(media::FrameReader(s / "out/video.mp4", {}).shape() == media::Shape{192, 48});

  const std::string bytes = contents(video);
  succeed({"video", s.write("cut.mkv", bytes.substr(0, bytes.size() / 4)), "--out", s / "out"});
  const auto left = static_cast<Index>(report_in(s / "out").number("frames"));
  CHECK(left < 40);
  CHECK(score_of(s / "out", red_on_green(left)) > 0.97);

  for (const char* line : {R"(cat "$0" | "$@")", R"("$@" < "$0")"}) {
    run_expecting(0, Words{"sh", "-c", line, video} + command({"video", "-", "--out", s / "out"}));
    CHECK(score_of(s / "out", clip) > 0.95);
    CHECK_THAT(contents(s / "out/motion.csv"), says("\n120,11.9,"));
  }
  CHECK_THAT(refusal({"video", "-", "--out", s / "out"}), says("ffmpeg cannot decode it"));
  CHECK(count_files(s / "out/mask") == 120);
}

TEST_CASE("From a named pipe, results come while it is open, within two seconds of footage") {
  REQUIRE_FFMPEG();
  const Scratch s;
  const footage::Clip clip = red_on_green(100);
  const std::string bytes = contents(write_video(s, clip, "v.nut"));
  succeed({"video", s / "in", "--out", s / "out", "--frames", "12"});
  REQUIRE(mkfifo((s / "pipe").c_str(), 0600) == 0);
  Process running(command({"video", s / "pipe", "--out", s / "out"}));
  std::ofstream pipe(s / "pipe", std::ios::binary);
  pipe << bytes << std::flush;
  wait_until([&] {
    return exists(s / "out/mask/frame_000080.png") && count_lines(s / "out/motion.csv") > 80;
  });
  CHECK(exists(s / "out/background.png"));
  CHECK_FALSE(exists(s / "out/report.json"));
  CHECK_FALSE(exists(s / "out/mask/3.png"));
  if (GENERATE(false, true)) {
    kill(running.id(), SIGINT);
    CHECK(running.wait().code == 1);
    CHECK(report_in(s / "out").text("status") == "cancelled");
    return;
  }
  pipe.close();
  CHECK(running.wait().code == 0);
  CHECK(score_of(s / "out", clip) > 0.95);
  CHECK(count_lines(s / "out/motion.csv") == 101);
  CHECK(report_in(s / "out").text("status") == "finished");
}

TEST_CASE("A mask's PNG holds runs of every length") {
  const Scratch s;
  const media::Shape shape{GENERATE(1, 7, 601), 400};
  std::vector<std::uint8_t> mask;
  for (std::size_t run = 0; std::ssize(mask) < shape.size(); ++run)
    mask.insert(mask.end(), run / 2 % 530 + 1, run % 2 == 0 ? 255 : 0);
  const media::Image read =
      media::read_image(s.write("m.png", media::encode_mask(mask.data(), shape)));
  CHECK(read.pixels == media::to_image(mask.data(), shape).pixels);
}
