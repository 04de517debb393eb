// Removes half the pixels of a photograph and fills them in again:
//   example_inpainting PHOTO BEFORE.png AFTER.png

#include <blws/blws.hpp>
#include <iostream>

#include "media/image.hpp"

namespace media = blws::media;

void inpaint(const char* photo, const char* before, const char* after) {
  const media::Image image = media::read_image(photo);
  const double white = media::white_of(image.depth);
  const Eigen::MatrixXd whole =
      Eigen::Map<const Eigen::MatrixXf>(image.pixels.data(), image.shape.width, image.shape.height)
          .cast<double>();
  const blws::Mask kept = Eigen::ArrayXXd::Random(whole.rows(), whole.cols()) > 0;

  const auto fit = blws::complete(blws::Observations<double>(whole, kept), {.clip = {{0, white}}});

  const Eigen::MatrixXd damaged = kept.select(whole, 0);
  const Eigen::MatrixXd filled = kept.select(whole, fit.dense());
  media::write_png(before, media::to_image(damaged.data(), image.shape, image.depth));
  media::write_png(after, media::to_image(filled.data(), image.shape, image.depth));
  std::cout << to_string(fit.report.status) << " at rank " << fit.low_rank.rank()
            << "; the filled pixels are off by "
            << (filled - whole).norm() / std::sqrt((!kept).count()) << " of " << white
            << " levels (RMS)\n";
}

int main(int argc, char** argv) {
  try {
    if (argc != 4)
      throw std::invalid_argument("usage: example_inpainting PHOTO BEFORE.png AFTER.png");
    inpaint(argv[1], argv[2], argv[3]);
    return 0;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 2;
  }
}
