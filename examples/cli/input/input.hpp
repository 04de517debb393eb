#pragma once

#include <optional>
#include <string>
#include <vector>

#include "blws/io/categories.hpp"
#include "blws/io/detail/text/rewrite.hpp"
#include "blws/io/model_types.hpp"
#include "blws/io/ratings.hpp"
#include "blws/io/table_types.hpp"
#include "input/piped.hpp"
#include "media/frames.hpp"
#include "session.hpp"

namespace blws::cli {

enum class Format { npy, matrix_market, table, ratings, frames };

using io::Ids;

/// The input file. Of .npy and Matrix Market only the header is held, because each process
/// reads its own band of them later, in the scalar type of the solve.
struct Input {
  io::detail::Source source;
  std::shared_ptr<PipedInput> piped{};  ///< Null unless it can be read only once.
  Format format = Format::table;
  io::MatrixInfo info{};
  io::RowBand band{};
  /// The file ending for results in the same format.
  std::string ending{};
  /// How the file was read, in words.
  std::string description{};
  Index rows_before = 0;  ///< Those that a pipe has given earlier.
  Ids row_ids{};
  Ids column_ids{};
  std::optional<io::Table> table{};
  io::TableCategories categories{};
  std::optional<io::Ratings<double>> ratings{};
  /// Kept for a command that writes a table or ratings back with only some cells changed.
  std::shared_ptr<const io::detail::Text> text{};
  io::detail::CellPlaces places{};
  bool stored_in_single = false;  ///< Of a .npy file.
  std::shared_ptr<media::FrameReader> reader{};
  /// All of them, or when streaming those that were read before that was decided.
  media::Frames frames{};
  /// Above 0 if the frames are to be streamed.
  Index window = 0;
  /// Set for images, video and a real 3-D .npy file.
  std::optional<media::Shape> frame_shape{};
  media::Depth depth = media::Depth::eight;

  [[nodiscard]] DataKind kind() const {
    return table ? DataKind::table : ratings ? DataKind::ratings : DataKind::matrix;
  }
};

Input open_input(Session& session);

/// Such as "20 grey frames of 16 x 12 pixels".
std::string describe_frames(const media::Shape& shape, media::Depth depth, Index count);

/// As --frames and --scale ask.
media::FrameOptions frame_options(const Arguments& arguments, media::Channels channels);

void reject_single_image(const std::string& path);

/// Whether the input is a table or ratings. A pipe is taken for text unless it is a file.
bool is_text_input(const Arguments& arguments);

io::TableOptions table_options(const Arguments& arguments);

/// Fills in what follows from the input's table.
void take_table(const Arguments& arguments, Input& input, bool has_header);

/// Reads a table or ratings, whichever the file holds.
void read_text_input(Session& session, Input& input);

Repeats repeats_policy(const Arguments& arguments);

/// Tells the user, and the report, how the file was read. The counts are this process's.
void announce_input(Session& session, const Input& input, Index known_entries,
                    Index missing_entries, Index repeats);

}  // namespace blws::cli
