#include "input/input.hpp"

#include <iostream>
#include <set>

#include "blws/io/matrix_market.hpp"
#include "blws/io/npy.hpp"
#include "blws/solvers/stream_options.hpp"
#include "team.hpp"

namespace blws::cli {
namespace {

std::string first_bytes(const std::filesystem::path& path) {
  std::string bytes(256, '\0');
  bytes.resize(io::detail::open_input(path).read(bytes.data(), 256).gcount());
  return bytes;
}

bool is_video(const std::string& ending, const std::string& start) {
  const std::set<std::string> endings = {".avi", ".mp4",  ".m4v", ".mov", ".mkv",  ".webm",
                                         ".mpg", ".mpeg", ".wmv", ".flv", ".ogv",  ".gif",
                                         ".y4m", ".mts",  ".ts",  ".3gp", ".h264", ".hevc"};
  return endings.contains(ending) || start.find("AVI LIST") == 8 || start.find("ftyp") == 4 ||
         start.starts_with("\x1A\x45\xDF\xA3");
}

/// A pipe has no ending to go by, and video has too many formats to list.
bool is_no_text(const std::string& start) {
  const auto is_control = [](char c) {
    return c >= 0 && c < ' ' && (c < '\t' || c > '\r') && c != 26;
  };
  return start.starts_with("YUV4MPEG2") || start.starts_with("P5\n") || start.starts_with("P6\n") ||
         (!io::detail::is_utf16(start) && !start.starts_with("PK") && !io::detail::is_gzip(start) &&
          std::any_of(start.begin(), start.end(), is_control));
}

/// Tables and ratings are told apart later, when the text has been read.
Format find_format(const Arguments& arguments, const PipedInput* piped) {
  std::error_code absent;
  if (std::filesystem::is_directory(arguments.input, absent) || arguments.format == "video")
    return Format::frames;
  if (arguments.format == "npy") return Format::npy;
  if (arguments.format == "mtx") return Format::matrix_market;
  if (arguments.format != "auto") return Format::table;
  const std::string ending =
      io::detail::lower_case(std::filesystem::path(arguments.input).extension().string());
  const std::string start = piped != nullptr ? piped->start() : first_bytes(arguments.input);
  if (start.starts_with(io::detail::npy_magic) || ending == ".npy" || ending == ".npz")
    return Format::npy;
  if (io::detail::lower_case(start).find("%matrixmarket") != start.npos || ending == ".mtx")
    return Format::matrix_market;
  if (is_video(ending, start) || media::has_tiff_ending(arguments.input)) return Format::frames;
  if (piped != nullptr && is_no_text(start)) return Format::frames;
  if (piped == nullptr && media::is_animated_png(arguments.input)) return Format::frames;
  reject_single_image(arguments.input);
  return Format::table;
}

/// These formats are read more than once. A file that is redirected to /dev/stdin will do.
void require_a_file(const Input& input, const char* kind) {
  if (std::error_code absent;
      input.piped && !std::filesystem::is_regular_file(input.source.name, absent))
    input.source.fail(kind, " cannot be read from a pipe");
}

void open_npy(Input& input) {
  require_a_file(input, "a .npy file");
  std::ifstream file = io::detail::open_input(input.source.name);
  const io::detail::NpyHeader header = io::detail::read_npy_header(input.source, file);
  input.info = header.info;
  input.stored_in_single = (header.kind == 'f' && header.item_size == 4) ||
                           (header.kind == 'c' && header.item_size == 8);
  const io::MatrixInfo& info = input.info;
  if (info.dimensions == 1)
    input.source.fail("has 1 dimension; a matrix has 2 and a stack of frames has 3");
  input.ending = ".npy";
  input.description =
      info.dimensions == 3 ? "a NumPy stack with a column for each frame" : "a NumPy array";
  input.row_ids.first = input.column_ids.first = 0;
  if (info.dimensions == 3 && !info.is_complex && info.rows > 0) {
    input.frame_shape = {static_cast<int>(info.frame_width),
                         static_cast<int>(info.rows / info.frame_width), 1};
  }
}

void open_matrix_market(Input& input) {
  require_a_file(input, "a Matrix Market file");
  input.info = io::inspect_matrix_market(input.source.name);
  input.ending = ".mtx";
  input.description = input.info.is_sparse ? "Matrix Market coordinates" : "a Matrix Market array";
}

/// The stated length may be missing or wrong, so the frames are counted too.
bool read_if_it_fits(Input& input, double bytes_per_frame) {
  constexpr double usable = 0.8;  // The rest is for the factors and the program.
  const auto most = static_cast<Index>(usable * input.source.memory.bytes / bytes_per_frame);
  if (input.reader->expected_frames() > most) return false;
  while (std::optional<media::Image> image = input.reader->next()) {
    input.frames.images.push_back(std::move(*image));
    if (std::ssize(input.frames.images) > most) return false;
  }
  return true;
}

void read_frames(Session& session, Input& input) {
  const Arguments& arguments = session.arguments();
  const bool is_folder = std::filesystem::is_directory(arguments.input);
  if (arguments.command == "complete") {
    input.source.fail(is_folder ? "is a folder without a saved model (model.json)"
                                : "a video has no missing entries to fill in");
  }
  media::FrameOptions options =
      frame_options(arguments, arguments.colour ? media::Channels::colour : media::Channels::grey);
  options.bytes_per_value =
      4 + (arguments.single_precision ? 4 : 8) * (arguments.command == "svd"     ? 1
                                                  : arguments.command == "clean" ? 3.5
                                                                                 : 4);
  if (media::has_tiff_ending(arguments.input)) require_a_file(input, "a TIFF file");
  if (input.piped) options.stream = input.piped->from_the_start();
  input.reader = std::make_shared<media::FrameReader>(arguments.input, options);
  media::FrameReader& reader = *input.reader;
  input.frame_shape = reader.shape();
  input.depth = reader.depth();
  const auto values = static_cast<double>(reader.shape().size());
  input.window = arguments.window.value_or(0);
  if (!can_stream(arguments)) {
    input.frames = media::read_frames(reader, options.bytes_per_value);
  } else if (!arguments.window && !read_if_it_fits(input, options.bytes_per_value * values)) {
    input.window = StreamOptions().window;
    session.say("All the frames would not fit in memory, so they are streamed; " +
                describe(input.source.memory) + ".");
  }
  input.info = {.rows = reader.shape().size(),
                .cols = std::max(input.window, std::ssize(input.frames.images))};
  if (input.window > 0) {
    constexpr double bytes_in_a_window = 26;  // The data, W and E, and the frames being written.

    input.source.require_memory(
        bytes_in_a_window * values * static_cast<double>(input.window),
        detail::join("without a lower --window or --scale, a window of ", input.window, " frames"));
    return;
  }
  for (const std::string& warning : reader.decoder().warnings) session.warn(warning);
  input.description = describe_frames(*input.frame_shape, input.depth, input.info.cols);
}

/// A flag that has no effect would let the user believe in a result that they did not get.
void reject_idle_flags(const Arguments& a, const Input& input) {
  const bool is_text = input.format == Format::table || input.format == Format::ratings;
  if (input.format != Format::frames && (a.frames || a.scale || a.colour)) {
    input.source.fail("--frames, --scale and --colour apply only to video and images");
  }
  if (a.window && input.format != Format::frames)
    input.source.fail("--window applies only to video and images");
  if ((a.mask || a.video) && !input.frame_shape)
    input.source.fail(a.command == "clean" ? "--video applies only to frames"
                                           : "--mask and --video apply only to frames");
  if (team::is_distributed() && (a.mask || a.video || a.noise_auto))
    input.source.fail("blws-mpi has no --mask, --video or --noise auto; use blws");
  if (!is_text && (a.separator || !a.decimal.empty() || !a.header.empty() || !a.missing.empty())) {
    input.source.fail(
        "--separator, --decimal, --header and --missing apply only to tables and ratings");
  }
  if (input.format != Format::table && (a.label_columns || !a.ignore.empty()))
    input.source.fail("--label-columns and --ignore apply only to tables");
}

}  // namespace

media::FrameOptions frame_options(const Arguments& arguments, media::Channels channels) {
  media::FrameOptions options{.scale = arguments.scale.value_or(1), .channels = channels};
  options.frames = arguments.frames.value_or(options.frames);
  options.gives_up = Session::interrupted;
  options.warn = [](const std::string& warning) {
    std::cerr << "blws: warning: " << warning << '\n';
  };
  return options;
}

void reject_single_image(const std::string& path) {
  if (media::has_image_ending(path) && !media::is_animated_png(path))
    throw io::FileError(path + ": is a single image; give the folder that holds the frames");
}

std::string describe_frames(const media::Shape& shape, media::Depth depth, Index count) {
  return detail::join(counted(count, shape.channels > 1 ? "colour frame" : "grey frame"), " of ",
                      shape.width, " x ", shape.height, " pixels",
                      depth == media::Depth::eight ? "" : ", " + to_string(depth));
}

Repeats repeats_policy(const Arguments& arguments) {
  if (arguments.repeats == "first") return Repeats::first;
  if (arguments.repeats == "mean") return Repeats::mean;
  return arguments.repeats == "reject" ? Repeats::reject : Repeats::last;
}

bool is_text_input(const Arguments& arguments) {
  std::error_code absent;
  if (media::is_stream(arguments.input) &&
      !std::filesystem::is_regular_file(arguments.input, absent))
    return arguments.format == "auto" || arguments.format == "table";
  return find_format(arguments, nullptr) == Format::table;
}

Input open_input(Session& session) {
  Input input{
      .source = {session.arguments().input, io::detail::memory_limit(team::on_this_machine())}};
  team::together([&] {
    if (media::is_stream(input.source.name)) {
      if (team::is_distributed()) input.source.fail("blws-mpi cannot read from a pipe");
      input.piped = std::make_shared<PipedInput>(input.source);
    }
    input.format = find_format(session.arguments(), input.piped.get());
    if (input.format == Format::npy) {
      open_npy(input);
    } else if (input.format == Format::matrix_market) {
      open_matrix_market(input);
    } else if (team::is_distributed()) {
      input.source.fail("blws-mpi reads only .npy and Matrix Market; use blws for other files");
    } else if (input.format == Format::frames) {
      read_frames(session, input);
    } else {
      read_text_input(session, input);
    }
    reject_idle_flags(session.arguments(), input);
    if (input.info.rows == 0 || input.info.cols == 0) {
      input.source.fail("is ", input.info.rows, " x ", input.info.cols,
                        "; it must have at least 1 row and 1 column");
    }
  });
  input.band = team::band(input.info.rows);
  input.row_ids.count = input.info.rows;
  input.column_ids.count = input.info.cols;
  return input;
}

void announce_input(Session& session, const Input& input, Index known_entries,
                    Index missing_entries, Index repeats) {
  const Index known = team::sum(known_entries);
  const Index missing = team::sum(missing_entries);
  const Index repeated = team::sum(repeats);
  session.report().set("read_as", input.description);
  session.report().set("rows", input.info.rows);
  session.report().set("columns", input.info.cols);
  session.report().set("missing", missing);
  session.report().set("repeats", repeated);
  session.say(detail::join("Read ", input.source.name, " as ", input.description, ": ",
                           input.info.rows, " x ", input.info.cols,
                           input.info.is_complex ? ", complex, " : ", ", counted(known, "value"),
                           ", ", missing, " missing."));
  if (repeated == 0) return;
  session.warn(detail::join(counted(repeated, "entry repeats", "entries repeat"),
                            " an earlier pair; the ", session.arguments().repeats,
                            " value was taken (see --repeats)"));
}

}  // namespace blws::cli
