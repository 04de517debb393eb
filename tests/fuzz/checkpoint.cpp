#include "blws/io/detail/formats/checkpoint_file.hpp"
#include "harness.hpp"

using namespace blws::io::detail;

// Any payload survives a round trip, and any changed byte shows.
void fuzz(const Source& source, const std::string& bytes) {
  std::stringstream file;
  write_checkpoint(file, 7, [&](std::ostream& out) {
    out << bytes.substr(0, bytes.size() / 3) << bytes.substr(bytes.size() / 3);
  });
  ensure(verify_checkpoint(source, file, 7));
  std::string damaged = file.str();
  damaged[16 + std::hash<std::string>()(bytes) % (damaged.size() - 16)] ^= 1;
  std::istringstream torn(damaged);
  ensure(!verify_checkpoint(source, torn, 7));
  std::istringstream raw(bytes);
  if (verify_checkpoint(source, raw, 7)) ensure(bytes.starts_with(checkpoint_magic));
}
