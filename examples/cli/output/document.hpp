#pragma once

#include "blws/io/detail/text/document.hpp"

namespace blws::cli {

using io::detail::Document;

}  // namespace blws::cli
