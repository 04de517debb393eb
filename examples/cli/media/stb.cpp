// The implementations of the stb libraries.
#define STB_IMAGE_IMPLEMENTATION
#define STBI_NO_HDR
#define STBI_NO_LINEAR
#define STBI_NO_PIC
#define STBI_NO_PSD
#define STBI_FAILURE_USERMSG
#include <stb_image.h>

#define STB_IMAGE_WRITE_IMPLEMENTATION
#include <stb_image_write.h>

#include <stb_easy_font.h>

#include "letters.hpp"

std::vector<blws::media::Box> blws::media::strokes_of(std::string text) {
  constexpr std::size_t most_for_a_letter = 32;
  constexpr std::size_t numbers = 16;  // Four corners, each with x, y, z and a colour.
  std::vector<float> corners((text.size() + 1) * most_for_a_letter * numbers);
  const int count = stb_easy_font_print(0, 0, text.data(), nullptr, corners.data(),
                                        static_cast<int>(corners.size() * sizeof(float)));
  std::vector<Box> boxes;
  for (int k = 0; k < count; ++k) {
    const auto at = [&](std::size_t place) {
      return static_cast<int>(corners[k * numbers + place]);
    };
    boxes.push_back({at(0), at(1), at(8), at(9)});
  }
  return boxes;
}
