#include "arguments.hpp"

#include <CLI/CLI.hpp>
#include <charconv>
#include <cmath>
#include <limits>

namespace blws::cli {
namespace {

CLI::Validator number_in(double low, double high, const std::string& words) {
  const auto check = [=](const std::string& text) {
    char* end = nullptr;
    const double value = std::strtod(text.c_str(), &end);
    const bool valid = !text.empty() && *end == '\0' && value >= low && value <= high;
    return valid ? std::string() : "is " + text + "; it must be " + words;
  };
  return {check, ""};
}

constexpr double largest = std::numeric_limits<double>::max();
constexpr double smallest = std::numeric_limits<double>::min();

CLI::Validator not_negative() { return number_in(0, largest, "a finite number, at least 0"); }

CLI::Validator positive() {
  return number_in(smallest, largest, "a finite number above 0, and at least 2.3e-308");
}

/// CLI11 would read 010 as octal, so leading zeros are taken off.
CLI::Validator whole_number(std::uint64_t low, std::uint64_t high = 2147483647) {
  const auto decimal = [=](std::string& text) {
    const char* const end = text.data() + text.size();
    std::uint64_t value = 0;
    const auto [stop, error] =
        std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), end, value);
    if (error != std::errc() || stop != end || value < low || value > high) {
      return "is " + text + "; it must be a whole number from " + std::to_string(low) + " to " +
             std::to_string(high);
    }
    text = std::to_string(value);
    return std::string();
  };
  return {decimal, ""};
}

void one_of(const std::vector<std::string>& choices, CLI::Option* option) {
  std::string shown;
  for (const std::string& choice : choices) shown.append(shown.empty() ? "" : "|").append(choice);
  option->check(CLI::IsMember(choices))->option_text(shown);
}

void add_choice(CLI::App& app, const std::string& flag, std::string& value,
                const std::vector<std::string>& choices, const std::string& help) {
  one_of(choices, app.add_option(flag, value, help));
}

template <class Enum>
requires std::is_enum_v<Enum>
void add_choice(CLI::App& app, const std::string& flag, Enum& value, const std::string& help) {
  const std::vector<std::string> names = detail::names_of(value);
  const auto set = [&value, names](const std::string& name) {
    value = static_cast<Enum>(std::find(names.begin(), names.end(), name) - names.begin());
  };
  one_of(names, app.add_option_function<std::string>(flag, set, help));
}

void add_running_flags(CLI::App& app, Arguments& a) {
  app.add_option("--threads", a.threads, "Default: all cores")->transform(whole_number(1, 1024));
  app.add_option("--seed", a.seed, "For the random starts; default 0")
      ->transform(whole_number(0, std::numeric_limits<std::uint64_t>::max()));
  app.add_flag("--quiet", a.quiet, "Print nothing but errors");
}

void add_frame_flags(CLI::App& app, Arguments& a) {
  app.option_defaults()->group("Video and images");
  app.add_option("--frames", a.frames, "Use only the first frames")->transform(whole_number(1));
  app.add_option("--scale", a.scale, "Shrink frames by this factor, such as 0.25")
      ->check(number_in(1e-6, 1, "from 0.000001 to 1"));
}

std::vector<CLI::Option*> add_mask_flags(CLI::App& app, Arguments& a) {
  return {app.add_option("--region", a.region, "A picture whose black pixels are left out")
              ->type_name("MASK.png"),
          app.add_option("--min-size", a.min_size, "Drop smaller shapes from the masks")
              ->type_name("PIXELS")
              ->transform(whole_number(0)),
          app.add_option("--cell-size", a.cell_size,
                         "Model squares of so many pixels a side; default: by the frames' size")
              ->type_name("N")
              ->transform(whole_number(1))};
}

void add_video_flags(CLI::App& app, Arguments& a) {
  app.add_flag("--live", a.live, "Read once, and write results as they come, as for a pipe");
  app.add_flag("--video", a.video, "Write frame, background and foreground as one video");
  app.add_flag("--layers", a.layers, "Write each frame's background and foreground");
  add_mask_flags(app, a);
  add_running_flags(app, a);
  add_frame_flags(app, a);
  app.add_option("--rate", a.rate, "Frames a second; default: the video's, or 25 for images")
      ->check(number_in(1e-6, 1e6, "from 0.000001 to 1000000"));
}

void add_solver_flags(CLI::App& app, Arguments& a) {
  app.option_defaults()->group("Solver");
  add_choice(app, "--svd", a.svd, {"auto", "blws", "lanczos", "full"}, "The SVD backend");
  const bool has_tolerance = app.get_name() != "clean";
  if (has_tolerance) {
    add_choice(app, "--step", a.step, {"one-sided", "paper"},
               "Where BLWS starts: (0; V), or (U; V) as printed");
    add_choice(app, "--preset", a.preset, {"paper"}, "The settings of Lin and Wei's tables");
    app.add_option("--tol", a.tol, "Stopping tolerance")->check(not_negative());
  }
  app.add_option("--max-iterations", a.max_iterations, "Iteration limit")
      ->transform(whole_number(1));
  app.add_flag("--float", a.single_precision, "Compute in single precision");
  add_running_flags(app, a);
  if (app.get_name() == "svd" || app.get_name() == "clean") return;
  app.add_flag("--duality-gap", a.duality_gap, "Report a bound on the distance from the optimum");
  CLI::Option* folder =
      app.add_option("--checkpoint", a.checkpoint, "Save progress here, and resume from it")
          ->type_name("DIR");
  app.add_option("--checkpoint-every", a.checkpoint_every, "Default: 60")
      ->type_name("SECONDS")
      ->check(not_negative())
      ->needs(folder);
}

void add_input_flags(CLI::App& app, Arguments& a) {
  app.option_defaults()->group("Reading (found from the file unless given)");
  add_choice(app, "--format", a.format, {"auto", "table", "ratings", "npy", "mtx", "video"},
             "What INPUT holds");
  app.add_option("--separator", a.separator, "Such as , ; :: tab or space");
  add_choice(app, "--decimal", a.decimal, {"point", "comma"}, "The decimal mark");
  add_choice(app, "--header", a.header, {"yes", "no"}, "Whether the columns have names");
  app.add_option("--label-columns", a.label_columns, "How many leading columns are labels")
      ->transform(whole_number(0));
  app.add_option("--missing", a.missing, "Another mark for a missing value; may be repeated")
      ->allow_extra_args(false);
  app.add_option("--ignore", a.ignore,
                 "A column to carry through unread, by name or number from 1; may be repeated")
      ->type_name("COLUMN")
      ->allow_extra_args(false);
  add_choice(app, "--repeats", a.repeats, {"last", "first", "mean", "reject"},
             "Which value a repeated pair gets; default last");
  if (app.get_name() == "complete") return;
  add_frame_flags(app, a);
  app.add_flag("--colour,--color", a.colour, "Keep colour; by default frames become grey");
}

void add_completion_flags(CLI::App& app, Arguments& a) {
  CompletionOptions& o = a.completion;
  app.add_option("--lambda", o.lambda, "Penalty; 0 is exact; default: chosen on held-out entries")
      ->check(not_negative());
  add_choice(app, "--center", o.center, "Fit row and column offsets");
  add_choice(app, "--method", o.method, "The solver");
  app.add_option("--predict", a.predict, "A file with a row id and a column id on each line")
      ->type_name("PAIRS");
  app.add_option("--top", a.top, "Write each row's N highest predictions in its gaps")
      ->type_name("N")
      ->transform(whole_number(1));
  app.add_option("--recommend", a.recommend,
                 "Write the N columns that each row is likeliest to choose and like")
      ->type_name("N")
      ->transform(whole_number(1));
  app.add_flag("--uncertainty", o.uncertainty, "Write each fill's standard deviation");
  add_choice(app, "--refine", o.refine, "Learn the shrinkage from the data");
  const auto set_clip = [&o](const std::vector<double>& ends) { o.clip = {ends[0], ends[1]}; };
  CLI::Option* clip = app.add_option_function<std::vector<double>>("--clip", set_clip,
                                                                   "Limit predictions to a range")
                          ->option_text("LO HI")
                          ->expected(2)
                          ->allow_extra_args(false)
                          ->check(number_in(-largest, largest, "a finite number"));
  app.add_flag_callback(
         "--no-clip", [&o] { o.keep_in_range = false; }, "Let fills be negative or off the scale")
      ->excludes(clip);
  app.add_option("--max-rank", o.max_rank, "Cap the rank")->transform(whole_number(1));
  app.add_flag("--refit", o.refit_singular_values, "Undo the shrinkage of the singular values");
  app.add_option("--offset-ridge", o.offset_ridge,
                 "Shrink the offsets; inf leaves the column means");
  app.add_option("--covariance-ridge", o.covariance_ridge,
                 "Fit the covariance model with this ridge");
  app.add_flag("--heavy-tails", o.heavy_tails, "Give unusual rows less weight in that model");
  app.option_defaults()->group("Tables (held-out entries decide unless given)");
  add_choice(app, "--logarithms", o.logarithms, "Fit the logarithms of skewed columns");
  add_choice(app, "--mixture", o.mixture, "Blend in local models, for curved or clustered rows");
  add_choice(app, "--row-order", o.row_order, "Draw on neighbouring rows, as in a time series");
  add_choice(app, "--row-groups", o.row_groups, "Draw on other rows of the same subject");
  add_choice(app, "--use-categories", o.use_categories, "Let columns of text inform the numbers");
  add_choice(app, "--set-aside", o.set_aside, "Fit without wrong values and marks such as -999");
  app.add_option("--angle", a.angles,
                 "A column of degrees, by name or number from 1; may be repeated")
      ->type_name("COLUMN")
      ->allow_extra_args(false);
  app.option_defaults()->group("Model");
}

void add_clean_flags(CLI::App& app, Arguments& a) {
  app.add_option("--rank", a.clean.rank, "Default: as many directions as stand above the noise")
      ->transform(whole_number(0));
  app.add_option("--max-rank", a.clean.max_rank, "Cap the rank that is found")
      ->transform(whole_number(0));
  app.add_option("--cut", a.clean.cut,
                 "Flag cells and rows whose scores are beyond this; default 3.5")
      ->check(positive());
  app.add_flag("--video", a.video, "Write frame, background and foreground as one video");
  const auto set_model = [&a](const std::string& name) {
    for (const CleanModel model : {CleanModel::factors, CleanModel::rows, CleanModel::columns}) {
      if (name == to_string(model)) a.clean.model = model;
    }
  };
  app.add_option_function<std::string>(
         "--method", set_model,
         "Judge a cell by a low-rank fit, or by the rest of its row or column")
      ->check(CLI::IsMember({"auto", "factors", "rows", "columns"}));
  app.add_option("--model", a.model, "Judge new rows against this earlier --out, with no new fit")
      ->type_name("DIR")
      ->check(
          [](const std::string& folder) { return folder.empty() ? "it must name a folder" : ""; })
      ->excludes("--rank", "--max-rank", "--method", "--video");
}

void add_model_flags(CLI::App& app, Arguments& a) {
  app.option_defaults()->group("Model");
  if (app.get_name() == "clean") return add_clean_flags(app, a);
  if (app.get_name() == "svd") {
    const auto count_or_share = [&a](std::string& text) {
      const std::string fault = whole_number(0)(text);
      if (fault.empty()) {
        a.rank = std::stoll(text);
      } else if (number_in(smallest, std::nextafter(1.0, 0.0), "")(text).empty()) {
        a.variance_share = std::strtod(text.c_str(), nullptr);
      }
      return fault.empty() || a.variance_share ? "" : fault + ", or a share between 0 and 1";
    };
    app.add_option("--rank", "How many singular values, or a share of the variance such as 0.95")
        ->required()
        ->expected(1)
        ->check(CLI::Validator(count_or_share, ""))
        ->option_text("K|SHARE REQUIRED");
    app.add_flag("--center", a.center_columns, "Take each column's mean off, for PCA");
  } else if (app.get_name() == "rpca") {
    app.add_option("--lambda", a.lambda,
                   "Weight of the sparse part; default 1/sqrt(known share * max(m, n))")
        ->check(positive());
    const auto set_noise = [&a](const std::string& text) {
      a.noise_given = true;
      a.noise_auto = text == "auto";
      if (!a.noise_auto) a.noise = std::strtod(text.c_str(), nullptr);
    };
    const auto level = [](std::string& text) {
      return text == "auto" ? std::string() : not_negative()(text);
    };
    app.add_option_function<std::string>(
           "--noise", set_noise,
           "Standard deviation of dense noise; 8-bit frames run from 0 to 255")
        ->check(CLI::Validator(level, ""))
        ->option_text("X|auto");
    app.add_option("--window", a.window, "Stream the frames through a window of so many")
        ->type_name("N")
        ->transform(whole_number(2));
    CLI::Option* mask =
        app.add_flag("--mask", a.mask, "Write the masks of blws video too; implies --noise auto");
    for (CLI::Option* option : add_mask_flags(app, a)) option->needs(mask);
    app.add_flag("--video", a.video, "Write frame, background and foreground as one video");
  } else {
    add_completion_flags(app, a);
  }
  CLI::Option* scale =
      app.add_flag("--scale-columns", a.completion.scale_columns, "For columns in different units");
  if (app.get_name() == "svd") return;
  app.add_flag_callback(
         "--no-scale-columns", [&a] { a.completion.auto_scale_columns = false; },
         "Never scale them unasked")
      ->excludes(scale);
}

struct Subcommand {
  std::string name;
  std::string summary;
  std::string examples;
};

}  // namespace

std::optional<Arguments> parse_arguments(const std::string& program, int argc,
                                         const char* const* argv, std::string& answer) {
  const std::vector<Subcommand> subcommands = {
      {"svd", "The largest singular values and their vectors",
       "  blws svd matrix.mtx --rank 10 --out result\n"},
      {"clean", "Find the wrong cells and odd rows in data with noise in it",
       "  blws clean sensors.csv --out result\n"
       "  blws clean today.csv --model result --out today\n"},
      {"rpca", "Split a matrix or a video exactly into a low-rank and a sparse part",
       "  blws rpca street.mp4 --window 100 --video --out result\n"
       "  blws rpca matrix.npy --out result\n"},
      {"complete", "Fill in missing entries",
       "  blws complete survey.csv --uncertainty --out result\n"
       "  blws complete ratings.txt --recommend 10 --out model\n"
       "  blws complete model --predict pairs.csv --out later\n"},
      {"video", "Find the background of footage from a fixed camera, and mask what moves",
       "  blws video street.mp4 --out street\n"
       "  ffmpeg -i /dev/video0 -f nut - | blws video - --out live\n"}};
  const std::string exit_codes =
      "\nExit codes: 0 done, 1 not converged, cancelled or one output failed (the rest is "
      "written), 2 bad input.";

  Arguments a;
  CLI::App app("Robust PCA, matrix completion and partial SVD.", program);
  app.set_version_flag("--version", program + " " BLWS_COMMAND_VERSION);
  app.require_subcommand(0, 1);
  std::string all_examples;
  for (const auto& [name, summary, examples] : subcommands) {
    CLI::App& sub = *app.add_subcommand(name, summary);
    const bool footage = name == "video";
    sub.add_option("INPUT", a.input,
                   footage ? "A video, a TIFF or .npy stack, a folder of images, a pipe, or - for "
                             "standard input"
                           : "A table, ratings, .npy, Matrix Market, a video, a TIFF stack or a "
                             "folder of images")
        ->required();
    sub.add_option("--out", a.out, "The folder for the results")->required()->type_name("DIR");
    if (footage) {
      add_video_flags(sub, a);
    } else {
      add_model_flags(sub, a);
      add_solver_flags(sub, a);
      add_input_flags(sub, a);
    }
    sub.footer(std::string("Examples:\n").append(examples).append(exit_codes));
    all_examples += examples;
  }
  app.footer("Examples:\n" + all_examples + exit_codes);

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text, text);
    answer = text.str();
    return {};
  } catch (const CLI::ParseError& error) {
    throw std::invalid_argument(std::string(error.what()) + "\nSee " + program + " --help.");
  }
  if (app.get_subcommands().empty())
    throw std::invalid_argument(
        "choose svd, rpca or complete; clean, for noisy data; or video, for footage.\n\n" +
        app.help());
  if (a.out.empty()) throw std::invalid_argument("--out is empty; it must name a folder");
  a.command = app.get_subcommands().front()->get_name();
  if (a.step == "paper" && a.svd != "auto" && a.svd != "blws")
    throw std::invalid_argument("--step belongs to BLWS, not to --svd " + a.svd);

  if (a.mask && !a.noise_given) a.noise_auto = true;
  if (a.window && !can_stream(a))
    throw std::invalid_argument(
        "--window cannot be used with --checkpoint, --duality-gap, --preset or --scale-columns");
  if (a.separator == "tab" || a.separator == "\\t") a.separator = "\t";
  if (a.separator == "space") a.separator = " ";
  return a;
}

}  // namespace blws::cli
