#include "blws/io/detail/model/description.hpp"
#include "harness.hpp"

using namespace blws;

void fuzz(const io::detail::Source& source, const std::string& bytes) {
  using io::detail::Document;
  const Document document = Document::parse(source.name, bytes);
  const std::string written = document.json();
  ensure(Document::parse(source.name, written).json() == written);
  const io::ModelInfo info = io::detail::get_info(source, document);
  ensure(info.rows.labels.empty() || std::ssize(info.rows.labels) == info.rows.count);
  Completion<double> fit;
  io::detail::get_settings(source, document, fit);
}
