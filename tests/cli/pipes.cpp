// Input that can be read only once, and the ffmpeg processes beside the command.
#include <sys/stat.h>

#include "cli/command.hpp"
#include "media/frames.hpp"

using namespace blws;

namespace {

std::filesystem::path test_card(const std::filesystem::path& path, const std::string& settings,
                                const Words& more = {"-frames:v", "12"}) {
  run_expecting(
      0, Words{"ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i", "testsrc=" + settings} + more +
             Words{path});
  return path;
}

/// Runs a line of the shell, in which $1 is the folder and the command is `blws`.
Outcome in_shell(int code, const Scratch& s, const std::string& line) {
  return run_expecting(code,
                       {"env", "OMP_NUM_THREADS=1", "sh", "-c",
                        "blws() { \"$0\" \"$@\"; }; cd \"$1\"; " + line, BLWS_COMMAND, s / ""});
}

}  // namespace

TEST_CASE("Every verb that reads video takes a named pipe and standard input") {
  REQUIRE_FFMPEG();
  const Scratch s;
  const std::string file = test_card(s / GENERATE("v.nut", "v.y4m"), "s=16x16",
                                     {"-frames:v", "12", "-pix_fmt", "yuv420p"})
                               .filename();
  REQUIRE(mkfifo((s / "pipe").c_str(), 0600) == 0);
  for (const std::string& line :
       {"cat " + file + " > pipe & blws rpca pipe --noise 5 --mask",
        "cat " + file + " | blws rpca /dev/stdin --window 8", "blws svd - --rank 1 < " + file}) {
    in_shell(0, s, line + " --out out");
    CHECK_THAT(report_in(s / "out").text("read_as"), says("12 grey frames"));
  }
}

TEST_CASE(
    "A table comes through a pipe whole, and an array, a TIFF or an archive is refused there") {
  const Scratch s;
  in_shell(0, s, "yes 1.5,2.5 | head -30000 | blws svd - --rank 1 --out out");
  CHECK(report_in(s / "out").number("rows") == 30000);
  io::write_npy(s / "a.npy", planted(4, 3));
  CHECK_THAT(in_shell(2, s, "mkfifo p; cat a.npy > p & blws rpca p --out out").errors,
             says("cannot be read from a pipe"));
  CHECK_THAT(in_shell(2, s, "printf 'II*\\0' | blws video - --out out").errors,
             says("a TIFF cannot be read from a pipe"));
  CHECK_THAT(in_shell(2, s, "echo 1,2 | gzip | blws svd - --rank 1 --out out").errors,
             says("compressed"));
}

TEST_CASE("Very high and very low rates are kept exactly") {
  REQUIRE_FFMPEG();
  const Scratch s;
  using Case = std::tuple<std::string, std::string, double>;
  const auto [name, text, rate] =
      GENERATE(Case{"v.nut", "1000", 1000}, Case{"v.mkv", "1/60", 1 / 60.0},
               Case{"v.mp4", "1/60", 1 / 60.0}, Case{"v.avi", "30000/1001", 30000 / 1001.0});
  succeed({"video",
           test_card(s / name, "s=16x16:r=" + text,
                     {"-frames:v", "12", "-c:v", name == "v.nut" ? "ffv1" : "mpeg4"}),
           "--video", "--out", s / "out"});
  CHECK(report_in(s / "out").number("rate") == Approx(rate).epsilon(1e-9));
  media::FrameReader written(s / "out/video.mp4", {});
  CHECK(std::stod(written.decoder().rate()) == Approx(rate).epsilon(1e-9));
  CHECK(media::read_frames(written, 4).images.size() == 12);
}

TEST_CASE("A change of size in mid-video is named as such") {
  REQUIRE_FFMPEG();
  const Scratch s;
  const media::Frames frames =
      media::read_frames(s.write("both.h264", contents(test_card(s / "a.h264", "s=32x32")) +
                                                  contents(test_card(s / "b.h264", "s=64x48"))));
  CHECK(frames.images.size() == 24);
  REQUIRE(frames.warnings.size() == 1);
  CHECK_THAT(frames.warnings[0], says("from 32 x 32 to 64 x 48"));
}

TEST_CASE("Very wide frames get their video, and a video that fails costs nothing else") {
  REQUIRE_FFMPEG();
  const Scratch s;
  create_directory(s / "in");
  test_card(s / "in/%d.png", "s=5500x6", {"-frames:v", "3"});
  succeed({"rpca", s / "in", "--noise", "5", "--video", "--out", s / "out"});
  CHECK(media::read_frames(s / "out/video.mp4").shape().width == 16384);

  permissions(s.write("ffmpeg", "#!/bin/sh\necho '[error] no encoder' >&2; exit 1\n"),
              std::filesystem::perms::owner_all);
  CHECK_THAT(in_shell(1, s, "PATH=$PWD:$PATH; blws rpca in --noise 5 --video --out out").errors,
             says("video.mp4 is left out") && says("no encoder"));
  CHECK(!exists(s / "out/video.mp4"));
  CHECK(count_files(s / "out/low_rank") == 3);
  CHECK(report_in(s / "out").texts("warnings").size() == 1);
}

TEST_CASE("SIGTERM to the command and its children together leaves the report and the video") {
  REQUIRE_FFMPEG();
  const Scratch s;
  test_card(s / "v.avi", "s=32x32", {"-frames:v", "20000"});
  Process run(command({"video", s / "v.avi", "--live", "--video", "--out", s / "out"}));
  wait_until([&] { return exists(s / "out/motion.csv"); });
  std::ifstream children(detail::join("/proc/", run.id(), "/task/", run.id(), "/children"));
  for (pid_t child = 0; children >> child;) kill(child, SIGTERM);
  kill(run.id(), SIGTERM);
  CHECK(run.wait().code == 1);
  CHECK(report_in(s / "out").text("status") == "cancelled");
  CHECK(static_cast<double>(media::read_frames(s / "out/video.mp4").images.size()) ==
        report_in(s / "out").number("frames"));
}

TEST_CASE("Each frame has its own time, under a variable rate too") {
  REQUIRE_FFMPEG();
  const Scratch s;
  test_card(s / "v.mkv", "s=16x16:r=25",
            {"-vf", "select='lt(n,10)+eq(n,50)+eq(n,120)'", "-frames:v", "12"});
  succeed({"video", s / "v.mkv", "--out", s / "out"});
  CHECK_THAT(contents(s / "out/motion.csv"),
             says("\n10,0.36,") && says("\n11,2,") && says("\n12,4.8,"));
  succeed({"video", s / "v.mkv", "--rate", "2", "--out", s / "out"});
  CHECK_THAT(contents(s / "out/motion.csv"), says("\n12,5.5,"));
}

TEST_CASE("An MP4 that cannot be streamed says what to do") {
  REQUIRE_FFMPEG();
  const Scratch s;
  test_card(s / "v.mp4", "s=320x240,noise=alls=60:allf=t", {"-frames:v", "20", "-c:v", "mjpeg"});
  CHECK_THAT(in_shell(2, s, "cat v.mp4 | blws video - --out out").errors, says("faststart"));
}

#ifdef __linux__
TEST_CASE("An ffmpeg that makes no progress is reported, and ends when the command does") {
  const Scratch s;
  s.write("v.avi", "RIFF");
  permissions(s.write("ffmpeg", "#!/bin/sh\necho $$ > id\nexec sleep 1000\n"),
              std::filesystem::perms::owner_all);
  in_shell(0, s,
           "PATH=$PWD:$PATH \"$0\" video v.avi --out out 2> errors & "
           "until grep -qs 'no progress' errors; do sleep 0.1; done; kill $!");
  const std::string status = detail::join("/proc/", std::stoi(contents(s / "id")), "/stat");
  wait_until([&] {
    std::string line;
    return !std::getline(std::ifstream(status), line) || line.find(") Z ") != line.npos;
  });
}
#endif
