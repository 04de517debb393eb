// Writes the demo's scene as frames/ and truth/:
//   bench_scene FOLDER WIDTH HEIGHT FRAMES NOISE CLOUD SWAY PACE

#include "demo/scene.hpp"

#include <iostream>

#include "media/frames.hpp"

int main(int argc, char** argv) try {
  namespace media = blws::media;
  if (argc != 9)
    throw std::invalid_argument(
        "usage: bench_scene FOLDER WIDTH HEIGHT FRAMES NOISE CLOUD SWAY PACE");
  const std::filesystem::path folder = argv[1];
  const media::Shape shape{std::stoi(argv[2]), std::stoi(argv[3])};
  demo::Scene scene = demo::make_scene(
      shape, std::stoi(argv[4]),
      {std::stod(argv[5]), std::stod(argv[6]), std::stod(argv[7]), std::stod(argv[8])});
  scene.people *= 255;
  for (const auto& [name, frames] :
       {std::pair{"frames", &scene.frames}, {"truth", &scene.people}}) {
    create_directories(folder / name);
    for (blws::Index j = 0; j < frames->cols(); ++j)
      media::write_png(folder / name / (media::numbered_name(j) + ".png"),
                       media::to_image(frames->col(j).data(), shape));
  }
  return 0;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 2;
}
