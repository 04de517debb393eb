#pragma once

#include <stdexcept>
#include <string>

namespace blws::io {

/// A file cannot be read or written. The message names the file, the place in it and the cause.
class FileError : public std::runtime_error {
 public:
  /// Puts "blws: " before the message.
  explicit FileError(const std::string& message) : std::runtime_error("blws: " + message) {}
};

}  // namespace blws::io
