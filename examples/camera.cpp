// Reads raw grey frames from standard input, and writes their foreground masks to standard output:
//   ffmpeg -i /dev/video0 -s 320x240 -pix_fmt gray -f rawvideo - | example_camera 320 240 |
//     ffplay -f rawvideo -pixel_format gray -video_size 320x240 -

#include <blws/blws.hpp>
#include <iostream>
#include <string>
#include <vector>

int main(int argc, char** argv) try {
  if (argc != 3) throw std::invalid_argument("usage: example_camera WIDTH HEIGHT < FRAMES > MASKS");
  const blws::Index width = std::stol(argv[1]);
  const blws::Index height = std::stol(argv[2]);
  blws::ForegroundMask mask(width, height);
  // A short step keeps the delay low: a mask comes at most 30 frames after its frame.
  blws::RobustPcaStream<blws::AutoSvd<float>> stream({.window = 50, .step = 10});
  const auto write = [&](const blws::StreamedColumns<float>& done) {
    if (done.count() == 0) return;
    const blws::MaskFrames masks = mask(done.data, done.background);
    std::cout.write(reinterpret_cast<const char*>(masks.data()), masks.size()).flush();
  };

  std::vector<unsigned char> bytes(width * height);
  Eigen::VectorXf frame(width * height);
  while (std::cin.read(reinterpret_cast<char*>(bytes.data()), frame.size())) {
    std::copy(bytes.begin(), bytes.end(), frame.data());
    write(stream.push(frame));
  }
  write(stream.flush());
  if (std::cin.gcount() > 0)
    throw std::runtime_error("the input ends inside a frame; check its size");
  return stream.report().unconverged_windows == 0 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
