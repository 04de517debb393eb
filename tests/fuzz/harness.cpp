#include "harness.hpp"

// NOLINTNEXTLINE(readability-identifier-naming): libFuzzer sets the name.
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  try {
    fuzz({.name = "input", .memory = {4e6}}, std::string(data, data + size));
  } catch (const blws::io::FileError& error) {
    ensure(std::string_view(error.what()).starts_with("blws: input"));
  }
  return 0;
}
