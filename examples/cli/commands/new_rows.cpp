#include "input/new_rows.hpp"

#include "blws/solvers/clean.hpp"
#include "commands/commands.hpp"
#include "output/cleaning.hpp"

// blws clean NEW --model DIR
namespace blws::cli {
namespace {

/// `order` has the place in D of each of the fit's columns. The result has D's order.
template <std::floating_point S>
Cleaning<S> judged(const CleanReference& reference, const Matrix<S>& D,
                   const Categories& categories, const std::vector<Index>& order, double cut) {
  if (std::is_sorted(order.begin(), order.end())) return clean_rows(reference, D, categories, cut);
  Matrix<S> ordered(D.rows(), D.cols());
  for (Index j = 0; j < D.cols(); ++j) std::copy_n(&D(0, order[j]), D.rows(), &ordered(0, j));
  const Cleaning<S> found = clean_rows(reference, ordered, categories, cut);
  Cleaning<S> fit = found;
  for (Index j = 0; j < D.cols(); ++j) {
    std::copy_n(&found.scores(0, j), D.rows(), &fit.scores(0, order[j]));
    std::copy_n(&found.predictions(0, j), D.rows(), &fit.predictions(0, order[j]));
    fit.column_noise[order[j]] = found.column_noise[j];
    for (Index k = 0; k < found.low_rank.rank(); ++k)
      fit.low_rank.V(order[j], k) = found.low_rank.V(j, k);
  }
  for (Index& column : fit.row_columns) column = order[column];
  detail::collect_outliers<S>(D, fit);
  return fit;
}

template <std::floating_point S>
class NewRowsCommand {
 public:
  NewRowsCommand(Session& session, const io::SavedReference& saved)
      : session_(session), arguments_(session.arguments()), saved_(saved) {}

  void run() {
    const io::detail::Source source{arguments_.input, io::detail::memory_limit(1)};
    if (!is_text_input(arguments_)) return judge_matrix();
    if (media::is_stream(arguments_.input)) return follow(source);
    std::ifstream in = io::detail::open_input(arguments_.input);
    std::string bytes;
    io::detail::read_rest(source, in, bytes);
    judge_text(std::move(bytes));
  }

 private:
  void judge_matrix() {
    Input input = open_input(session_);
    if (input.frame_shape || input.info.is_complex)
      input.source.fail("--model takes a table or a real matrix");
    if (input.info.cols != saved_.reference.cols())
      input.source.fail("has ", counted(input.info.cols, "column"), ", and the fit had ",
                        saved_.reference.cols());
    input.column_ids.labels = saved_.info.columns;
    input.categories.codes = Categories::Constant(input.info.rows, saved_.reference.categories, -1);
    judge(input, {});
  }

  void judge_text(std::string bytes) {
    NewRowReader reader(session_, saved_);
    const std::optional<Input> input = reader.read(std::move(bytes), true);
    if (!input || input->info.rows == 0)
      throw io::FileError(arguments_.input + ": has no rows of numbers");
    judge(*input, reader.order());
  }

  void judge(const Input& input, const std::vector<Index>& order) {
    require_dense_memory(input, 6, sizeof(S));
    Matrix<S> D = load_dense<S>(session_, input);
    OutputFolder output(session_, clean_names(arguments_, input));
    const Cleaning<S> fit =
        judged<S>(saved_.reference, D, input.categories.codes, order, arguments_.clean.cut);
    session_.record(fit.report);
    save_cleaning(session_, output, input, std::move(D), fit, saved_, nullptr);
  }

  /// The lists and the cleaned table grow as rows come. At the end all files are written as for a
  /// file, unless the rows have grown too many to keep.
  void follow(const io::detail::Source& source) {
    reader_.emplace(session_, saved_);
    PipedInput pipe(source, 0);
    Session::catch_interrupts();
    pipe.in_lines([&](const std::string& lines) { take_sound_lines(lines); }, Session::interrupted);
    if (skipped_ > most_named) session_.warn(detail::join(skipped_, " lines were skipped in all"));
    if (seen_ <= most_kept || !output_) {
      output_.reset();
      return judge_text(std::move(kept_));
    }
    session_.report().set("rows", rows_);
    session_.report().set("flagged", flagged_);
    session_.report().set("odd_rows", odd_rows_);
    session_.warn(
        "the pipe gave too many rows to keep, so the arrays and the picture are left out, and "
        "cells.csv is in the order of arrival");
    session_.ended("finished");
    output_->commit();
  }

  /// Once a row has shown that the table is the fit's, one bad line must not end the watch.
  void take_sound_lines(const std::string& lines) {
    if (!take(lines)) return;
    std::istringstream stream(lines);
    for (std::string line; std::getline(stream, line);) {
      const std::optional<io::FileError> fault = take(line + '\n');
      if (!fault) continue;
      if (rows_ == 0) throw io::FileError(*fault);
      reader_->skip_line();
      if (++skipped_ <= most_named) session_.warn(detail::join("skipped ", fault->what()));
    }
  }

  /// Changes nothing if the lines cannot be read, and gives the cause.
  std::optional<io::FileError> take(const std::string& lines) {
    NewRowReader reader = *reader_;
    std::optional<Input> input;
    try {
      input = reader.read(lines, false);
    } catch (const io::FileError& fault) {
      return fault;
    }
    reader_.emplace(std::move(reader));
    seen_ += lines.size();
    seen_ <= most_kept ? void(kept_ += lines) : std::string().swap(kept_);
    if (!input) return {};
    const bool first = !output_;
    if (first) output_.emplace(session_, clean_names(arguments_, *input)).clear_earlier_results();
    add_rows(*output_, *input, reader_->order(), first);
    return {};
  }

  void add_rows(OutputFolder& output, const Input& input, const std::vector<Index>& order,
                bool first) {
    ListFormat format(input, true);
    format.numbers_rows = false;  // All pieces must have the same columns.
    std::ostringstream rows;
    std::ostringstream cells;
    std::ostringstream cleaned;
    Cleaning<S> fit;
    Matrix<S> expected;
    if (first) format.write_header(cells, {"row", "column", "value", "expected", "score"});
    if (input.info.rows > 0) {
      Index repeats = 0;
      const Matrix<S> D = read_dense<S>(session_, input, repeats);
      fit = judged<S>(saved_.reference, D, input.categories.codes, order, arguments_.clean.cut);
      expected = fit.expected();
      write_flagged_cells(cells, format, flagged_cells<S>(input, D, expected, fit), false, true);
    }
    write_row_verdicts(rows, format, row_verdicts(fit), 0, first);
    write_cleaned_text(cleaned, input, expected, fit);
    output.append("cleaned" + input.ending, cleaned.str());
    output.append("cells.csv", cells.str());
    output.append("rows.csv", rows.str());
    output.publish_so_far();
    for (Index i = 0; i < input.info.rows; ++i) {
      if (fit.odd(i))
        session_.say("Odd: " + describe_odd_row(format, i, fit.row_scores[i], fit.row_columns[i]));
    }
    rows_ += input.info.rows;
    flagged_ += fit.report.flagged;
    odd_rows_ += fit.report.odd_rows;
  }

  static constexpr std::size_t most_kept = 1 << 26;  // Bytes.
  static constexpr Index most_named = 100;

  Session& session_;
  const Arguments& arguments_;
  const io::SavedReference& saved_;
  std::optional<NewRowReader> reader_;
  std::optional<OutputFolder> output_;
  std::string kept_;
  std::size_t seen_ = 0;
  Index skipped_ = 0;
  Index rows_ = 0;
  Index flagged_ = 0;
  Index odd_rows_ = 0;
};

}  // namespace

void run_new_rows(Session& session) {
  const Arguments& arguments = session.arguments();
  std::error_code absent;
  if (!std::filesystem::exists(std::filesystem::path(arguments.model) / "model.json", absent))
    throw io::FileError(arguments.model +
                        ": has no model.json; --model takes the --out of an earlier blws clean");
  if (std::filesystem::equivalent(arguments.model, arguments.out, absent))
    throw io::FileError(arguments.out + ": holds the model and its results; choose another --out");
  const io::SavedReference saved = io::read_reference(arguments.model);
  try {
    detail::require_whole(saved.reference);
  } catch (const std::invalid_argument&) {
    throw io::FileError(arguments.model + ": is damaged: its arrays do not belong together");
  }
  session.report().set("judged_against", arguments.model);
  arguments.single_precision ? NewRowsCommand<float>(session, saved).run()
                             : NewRowsCommand<double>(session, saved).run();
}

}  // namespace blws::cli
