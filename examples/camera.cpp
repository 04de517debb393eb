// Reads raw grey frames from standard input, and writes their foreground masks to standard output:
//   ffmpeg -i /dev/video0 -s 320x240 -pix_fmt gray -f rawvideo - | example_camera 320 240 |
//     ffplay -f rawvideo -pixel_format gray -video_size 320x240 -

#include <blws/solvers/background.hpp>
#include <iostream>
#include <string>
#include <vector>

int main(int argc, char** argv) try {
  if (argc != 3) throw std::invalid_argument("usage: example_camera WIDTH HEIGHT < FRAMES > MASKS");
  const blws::Index width = std::stol(argv[1]);
  const blws::Index height = std::stol(argv[2]);
  blws::BackgroundModel model(width, height);

  std::vector<unsigned char> bytes(width * height);
  Eigen::VectorXf frame(width * height);
  while (std::cin.read(reinterpret_cast<char*>(bytes.data()), frame.size())) {
    std::copy(bytes.begin(), bytes.end(), frame.data());
    const blws::MaskFrames mask = model.apply(frame);
    std::cout.write(reinterpret_cast<const char*>(mask.data()), mask.size()).flush();
  }
  if (std::cin.gcount() > 0)
    throw std::runtime_error("the input ends inside a frame; check its size");
  return model.report().misfit == blws::BackgroundMisfit::none ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
