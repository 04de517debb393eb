// Uses every public header and name that the release d9af4a5 added, and lists the fields of each
// aggregate that it changed in their released order. It compiles against that release too.
#include <blws/blws.hpp>
#include <blws/io/categories.hpp>
#include <blws/io/model.hpp>
#include <blws/io/model_types.hpp>
#include <blws/solvers/background.hpp>
#include <blws/solvers/background_options.hpp>
#include <blws/solvers/recommend.hpp>
#include <blws/solvers/recommender_result.hpp>
#include <iostream>

namespace {

using namespace blws;

int failures = 0;

void expect(bool holds, const char* what) {
  if (!holds) std::cerr << "not as released: " << what << '\n';
  failures += holds ? 0 : 1;
}

static_assert(static_cast<int>(Use::automatic) == 0 && static_cast<int>(Use::yes) == 1 &&
              static_cast<int>(Use::no) == 2);

/// Two kinds of rows, which differ in every column, with one gap in the numbers and one in the
/// kinds.
io::Table table() {
  io::Table made{
      .values = Matrix<double>(60, 3),
      .label_columns = {{.position = 0, .name = "kind", .labels = {}, .ignored = false}}};
  for (Index i = 0; i < 60; ++i) {
    const bool high = i * i % 7 < 2;
    made.label_columns[0].labels.emplace_back(i == 8 ? "" : high ? "high" : "low");
    for (Index j = 0; j < 3; ++j)
      made.values(i, j) = (high ? 9 : 2) + 0.1 * std::sin(static_cast<double>(i * i + j * i));
  }
  made.values(1, 2) = NAN;
  return made;
}

void tables(const std::filesystem::path& folder) {
  io::Table given = table();
  const io::TableCategories found = io::find_categories(given);
  const io::TableCategories::Column column{
      .label_column = 0, .levels = found.columns.at(0).levels, .is_category = true, .gaps = 1};
  const Categories& codes = found.codes;
  const Observations<double> seen(given.values);
  const CompletionOptions options{.heavy_tails = false,
                                  .logarithms = Use::no,
                                  .mixture = Use::no,
                                  .row_order = Use::no,
                                  .row_groups = Use::no,
                                  .use_categories = Use::yes,
                                  .set_aside = Use::automatic,
                                  .two_codes = true};
  const Completion<double> fit = complete(seen, codes, options);
  found.fill(given, fit.categories);
  expect(given.label_columns[0].labels[8] == "high", "TableCategories");
  const TableParts parts{.logarithms = {},
                         .mixture = false,
                         .row_order = false,
                         .categories = fit.parts.categories,
                         .row_groups = {}};
  const Suspect suspect{.row = 0, .col = 0, .value = 1, .repeated = false, .set_aside = false};
  const Completion<double> copy{.low_rank = fit.low_rank,
                                .row_model = fit.row_model,
                                .failures = fit.failures,
                                .parts = parts,
                                .categories = fit.categories,
                                .suspects = {suspect},
                                .column_codes = fit.column_codes,
                                .deviations = fit.deviations,
                                .table_model = fit.table_model,
                                .column_fences = fit.column_fences};
  expect(copy.parts.any() && std::abs(refit(fit, seen, codes).predict(1, 2) - 9) < 0.5, "refit");

  const Recommender<double> lists = fit_recommender(seen, {.seed = 0, .callback = {}});
  const Recommender<double> same{
      .scores = lists.scores,
      .popularity = lists.popularity,
      .weighs_values = true,
      .popularity_power = 0,
      .held_out = HeldOutHits{.rows = 1, .rate = 0, .rate_of_most_popular = 0},
      .report = lists.report};
  expect(recommend(same, seen, 1).at(0).col == 2, "recommend");

  const io::ModelInfo info{
      .rows = io::Ids{.labels = {}, .count = 0, .first = 1},
      .columns = {},
      .allows_new_ids = false,
      .categories = {{.name = "kind", .levels = column.levels, .fillable = true}},
      .is_complex = false,
      .single_precision = false,
      .mean = 0};
  io::write_model(folder, fit, seen, info, std::optional(same));
  const io::SavedModel<double> saved = io::read_model<double>(folder, {.band = {}, .known = true});
  io::write_model(folder, saved);
  expect(io::inspect_model(folder).rows[0] == "1" && saved.recommender && saved.known &&
             io::with_predictions(saved.fit, saved.known.value_or(seen)).size() == seen.size(),
         "saved models");
  expect(std::abs(fold_in(saved.fit, seen, codes).predict(1, 2) - 9) < 0.5, "fold_in");
}

void footage() {
  const Matrix<float> frames = Matrix<float>::Constant(48, 6, 100);
  BackgroundModel model(8, 6, 1, {.region = {}, .min_size = 0, .sample = 4, .cell_size = 1});
  model.add(frames);
  model.learn();
  const SeparatedFrames parts{.background = model.separate(frames).background,
                              .masks = model.mask(frames)};
  const BackgroundReport report{.frames = model.report().frames,
                                .learnings = 1,
                                .rank = 0,
                                .coloured = false,
                                .misfit = BackgroundMisfit::none,
                                .seconds = 0};
  model.backend().reset();
  expect(parts.masks.maxCoeff() == 0 && model.apply(frames).cols() == report.frames &&
             model.background().size() == 48 && model.cell_size() == 1 &&
             to_string(report.misfit) == "none",
         "BackgroundModel");
  expect(RobustPcaOptions{.scale_columns = false, .factor_steps = 0}.factor_steps == 0,
         "RobustPcaOptions");
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  tables(std::filesystem::path(argv[1]) / "model");
  footage();
  return failures == 0 ? 0 : 1;
}
