// Frames as cameras and microscopes write them.
#include <map>

#include "cli/command.hpp"
#include "media/frames.hpp"

using namespace blws;
using namespace std::string_literals;

namespace {

/// Frame N of the film has the level `level`, an expression in N.
void film(const std::filesystem::path& path, const std::string& rate, const std::string& format,
          const std::string& level, const Words& more) {
  run_expecting(0, Words{"ffmpeg", "-v", "error", "-y", "-f", "lavfi", "-i",
                         "color=s=16x16:r=" + rate + ",format=" + format + ",geq=lum=" + level} +
                       more + Words{path});
}

/// Pages of 2 x 1 grey pixels, page k with the values 10 k and 200. Tags are shorts.
std::string tiff_of(int pages, std::map<int, int> tags, const std::string& description = "") {
  const auto bytes = [](std::size_t value, int count) {
    std::string text;
    for (; count > 0; --count, value /= 256) text += static_cast<char>(value % 256);
    return text;
  };
  const std::string text = description + std::string(8 + description.size() % 2, '\0');
  std::string file = "II*\0"s + bytes(8 + text.size() + 2, 4) + text;
  tags.insert({{256, 2}, {257, 1}, {258, 8}, {270, 8}, {279, 2}});
  for (int page = 0; page < pages; ++page) {
    tags[273] = static_cast<int>(file.size());
    file += {static_cast<char>(10 * page), '\xC8'};
    file += bytes(tags.size(), 2);
    for (const auto& [tag, value] : tags) {
      file += bytes(tag, 2) + (tag == 270 ? bytes(2, 2) + bytes(text.size(), 4) : "\3\0\1\0\0\0"s) +
              bytes(value, 4);
    }
    file += bytes(page + 1 < pages ? file.size() + 6 : 0, 4);
  }
  return file;
}

}  // namespace

TEST_CASE("A TIFF with a harmless bad tag, or with no word on its colours, reads as it is") {
  const Scratch s;
  for (const std::map<int, int>& tags :
       {std::map<int, int>{{262, 1}, {296, 0}}, {{262, 1}, {274, 0}}, {}}) {
    CHECK(media::read_frames(s.write("a.tif", tiff_of(2, tags))).images.at(1).pixels ==
          std::vector<float>{10, 200});
  }
}

TEST_CASE("A hyperstack's channels are colours, and its slices are not taken for frames") {
  const Scratch s;
  const auto read = [&](const std::string& description) {
    return media::read_frames(s.write("a.tif", tiff_of(12, {{262, 1}}, description)),
                              {.channels = media::Channels::colour});
  };
  const media::Frames frames = read("ImageJ=1.53\nimages=12\nchannels=2\nframes=6\n");
  REQUIRE(frames.images.size() == 6);
  CHECK(frames.images[1].pixels == std::vector<float>{20, 30, 0, 200, 200, 0});
  CHECK(read("ImageJ=1.53\nimages=12\nslices=12\n").images.size() == 12);
  CHECK_THROWS_WITH(read("ImageJ=1.53\nimages=12\nslices=3\nframes=4\n"), says("3 slices"));
  CHECK_THROWS_WITH(read("ImageJ=1.53\nimages=12\nchannels=4\nframes=3\n"), says("4 channels"));
  CHECK_THROWS_WITH(read(R"(<OME><Pixels SizeC="2" SizeT="6"/></OME>)"), says("2 channels"));
}

TEST_CASE("A stack is read under any of TIFF's endings, and one that hides frames is refused") {
  const Scratch s;
  for (const std::string name : {"a.btf", "a.lsm", "a.stk"})
    CHECK(media::read_frames(s.write(name, tiff_of(3, {}))).images.size() == 3);
  CHECK_THROWS_WITH(media::read_frames(s.write(
                        "a.tif", tiff_of(1, {}, R"({"shape": [9, 1, 2], "truncated": true})"))),
                    says("lists only 1"));
  CHECK_THROWS_WITH(media::read_frames(s.write("a.tif", tiff_of(1, {{32997, 9}}))),
                    says("a volume of 9"));
}

TEST_CASE("A PNG is set upright, an animated one is a video, and a region may be transparent") {
  REQUIRE_FFMPEG();
  const Scratch s;
  std::string file = media::encode_png({{2, 1}, {7, 9}});
  // The checksum of a chunk that is not critical is passed over.
  file.insert(file.find("IDAT") - 4,
              "\0\0\0\x1A"
              "eXIfMM\0*\0\0\0\x08\0\1\1\x12\0\3\0\0\0\1\0\3\0\0\0\0\0\0\0\0\0\0"s);
  CHECK(media::read_image(s.write("a.png", file)).pixels == std::vector<float>{9, 7});

  film(s / "b.png", "5", "gray", "200*lt(abs(X-N)\\,2)*lt(abs(Y-8)\\,4)",
       {"-frames:v", "16", "-f", "apng"});
  succeed({"svd", s / "b.png", "--rank", "1", "--out", s / "out"});
  CHECK(report_in(s / "out").number("columns") == 16);
  // White where it is opaque; or black where it is.
  for (const char* paint : {"255:a=255*lt(Y\\,8)", "0:a=255*gte(Y\\,8)"}) {
    film(s / "region.png", "5", "yuva444p", paint + ":cb=128:cr=128"s,
         {"-frames:v", "1", "-update", "1"});
    succeed({"video", s / "b.png", "--region", s / "region.png", "--out", s / "out"});
    const std::vector<float> mask = media::read_image(s / "out/mask/frame_000008.png").pixels;
    CHECK((mask[6 * 16 + 7] == 255 && std::count(mask.begin() + 128, mask.end(), 0) == 128));
  }
}

TEST_CASE("A PNG with a wrong checksum is refused") {
  const Scratch s;
  std::string file = media::encode_png({{2, 1}, {7, 9}});
  file[file.find("IEND") - 5] ^= 1;
  CHECK_THROWS_WITH(media::read_image(s.write("a.png", file)), says("fails its checksum"));
}

TEST_CASE("Every frame is read once and in order, however coarse the time base") {
  REQUIRE_FFMPEG();
  const Scratch s;
  film(s / "n.avi", GENERATE("5", "1", "1/10", "120"), "gray", "N+1",
       {"-frames:v", "20", "-c:v", "ffv1"});
  const media::Frames frames = media::read_frames(s / "n.avi");
  REQUIRE(frames.images.size() == 20);
  for (int k = 0; k < 20; ++k) CHECK(frames.images[k].pixels[9] == k + 1);
}

TEST_CASE("Sixteen bits go in and come out") {
  REQUIRE_FFMPEG();
  const Scratch s;
  const std::string name = GENERATE("in/%d.png", "in/%d.pgm", "in/%d.tif", "v.mkv");
  create_directory(s / "in");
  film(s / name, "5", "gray16le", "100+X+999*Y",
       name == "v.mkv" ? Words{"-frames:v", "8", "-c:v", "ffv1"} : Words{"-frames:v", "8"});
  succeed({"rpca", s / (name == "v.mkv" ? name : "in"), "--out", s / "out"});
  const media::Image background = media::read_frames(s / "out/low_rank").images.at(3);
  CHECK(background.depth == media::Depth::sixteen);
  CHECK(background.pixels[1] == 101);
  CHECK(background.pixels[255] == 115 + 999 * 15);
}

TEST_CASE("Real values keep their TIFF form") {
  const Scratch s;
  create_directory(s / "in");
  const media::Image image{{3, 2}, {0.25F, -1.5F, 1e4F, 3, 4, 5}, media::Depth::real};
  for (const char* name : {"in/1.tif", "in/2.tif", "in/3.tif", "in/4.tif", "in/5.tif", "in/6.tif"})
    s.write(name, media::encode(image));
  CHECK(media::read_frames(s / "in/1.tif").images.at(0).pixels == image.pixels);
  succeed({"rpca", s / "in", "--out", s / "out", "--lambda", "2"});
  CHECK(media::read_frames(s / "out/low_rank").images.at(1).pixels[1] == Approx(-1.5).margin(0.01));
}

TEST_CASE("A PGM's maximum counts, and it may be text") {
  const Scratch s;
  CHECK(media::read_image(s.write("a.pgm", "P2\n# note\n3 1\n15\n0 5\n15\n")).pixels ==
        std::vector<float>{0, 85, 255});
  CHECK(media::read_image(s.write("b.pgm", "P5 2 1 3\n\1\3")).pixels ==
        std::vector<float>{85, 255});
  CHECK_THROWS_WITH(media::read_image(s.write("c.pgm", "P2 2 1 3\n1 4\n")), says("c.pgm"));
}

TEST_CASE("A picture that is cut short or animated is refused, and a turned one is set upright") {
  REQUIRE_FFMPEG();
  const Scratch s;
  for (const std::string name : {"a.bmp", "a.tga", "a.pgm", "a.jpg", "a.png"}) {
    film(s / name, "5", "gray", "X*Y", {"-frames:v", "1", "-update", "1"});
    CHECK(media::read_image(s / name).shape == media::Shape{16, 16});
    const std::string whole = contents(s / name);
    CHECK_THROWS_WITH(media::read_image(s.write("cut-" + name, whole.substr(0, whole.size() - 40))),
                      says("cut-" + name));
  }
  create_directory(s / "in");
  film(s / "in/a.gif", "5", "gray", "N*50", {"-frames:v", "3"});
  CHECK_THAT(refusal({"rpca", s / "in", "--out", s / "out"}), says("an animation"));

  film(s / "b.jpg", "5", "gray", "X*15", {"-frames:v", "1", "-update", "1"});
  const std::string turn_right =
      "\xFF\xE1\0\x22"
      "Exif\0\0MM\0*\0\0\0\x08\0\1\1\x12\0\3\0\0\0\1\0\6\0\0\0\0\0\0"s;
  const media::Image turned =
      media::read_image(s.write("c.jpg", contents(s / "b.jpg").insert(2, turn_right)));
  CHECK(turned.pixels[turned.shape.at(15, 0)] > turned.pixels[turned.shape.at(0, 15)] + 200);
}
